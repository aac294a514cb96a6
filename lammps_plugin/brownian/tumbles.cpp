#include "tumbles.h"

#include <algorithm>
#include <cmath>

#include "atom.h"
#include "domain.h"
#include "support/member_list.h"
#include "update.h"

namespace ellipsoids {

namespace {

// How far one step of a swing may close the gap to a neighbour, in units of σ0. From the edge of
// the repulsion, the free step cannot reach ρ = 1. The step in contact raises a force by half at
// most.
constexpr double kFreeReach = 0.1, kReachInContact = 0.025;
// The repulsion at ρ = 1, in units of ε/σ0.
constexpr double kStallForce = 24;

double dot(const double* a, const double* b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

// Uniform on the circle or the sphere, from the last two of the random words.
Vector random_direction(const Chosen& draw, int dimension) {
  const auto uniform = [&](int word) { return (draw.words[word] + 0.5) / 0x1p32; };
  const double angle = 2 * M_PI * uniform(2), z = dimension == 3 ? 2 * uniform(3) - 1 : 0;
  const double radius = std::sqrt(1 - z * z);
  return {radius * std::cos(angle), radius * std::sin(angle), z};
}

}  // namespace

void orient_new_atoms(LAMMPS_NS::LAMMPS* lmp, const BrownianKernels& kernels, uint64_t seed,
                      int group_bit) {
  const LAMMPS_NS::Atom& atom = *lmp->atom;
  MemberList blank;
  blank.list(atom, atom.nlocal + atom.nghost, [&](int i) {
    const double* mu = atom.mu[i];
    return (atom.mask[i] & group_bit) && mu[0] == 0 && mu[1] == 0 && mu[2] == 0;
  });
  std::vector<Chosen> draws(blank.view().count);
  const RandomChoice everyone = {seed, uint64_t(lmp->update->ntimestep), kOrientationStream, 1};
  kernels.choose_members(everyone, blank.view(), draws.data());
  for (const Chosen& draw : draws) {
    const Vector direction = random_direction(draw, lmp->domain->dimension);
    std::copy_n(direction.data(), 3, atom.mu[draw.index]);
    atom.mu[draw.index][3] = 1;
  }
}

void Tumbles::advance(const BrownianKernels& kernels, const Members& members, MoveCounts& counts) {
  draw_events(kernels, members, counts);
  if (options_.tumble_rate == 0) return;
  paces_.clear();
  for (int slot = 0; slot < members.count; ++slot) {
    // No random direction has an x component of exactly 0.
    if (targets_[members.index[slot]][0] != 0) swing(members.index[slot]);
  }
}

void Tumbles::draw_events(const BrownianKernels& kernels, const Members& members,
                          MoveCounts& counts) {
  // Exact for any step: a tumble erases all else, and otherwise an odd number of reversals counts.
  const double dt = lmp_->update->dt / options_.substeps;
  const double tumble_chance = -std::expm1(-options_.tumble_rate * dt);
  const double chance =
      tumble_chance - (1 - tumble_chance) * std::expm1(-2 * options_.reverse_rate * dt) / 2;

  draws_.resize(members.count);
  for (int back = options_.substeps - 1; back >= 0; --back) {
    const uint64_t step = lmp_->update->ntimestep * options_.substeps - back;
    const int drawn =
        kernels.choose_members({options_.seed, step, kEventStream, chance}, members, draws_.data());
    for (int n = 0; n < drawn; ++n) {
      const Chosen& draw = draws_[n];
      const double uniform = (draw.words[0] + draw.words[1] / 0x1p32) / 0x1p32;
      if (uniform < tumble_chance) {
        const Vector direction = random_direction(draw, lmp_->domain->dimension);
        if (dot(direction.data(), lmp_->atom->mu[draw.index]) < 0) reverse(draw.index);
        targets_[draw.index] = direction;
        counts.add(MoveCounts::kTumbles, 1);
      } else if (uniform < chance) {
        reverse(draw.index);
        counts.add(MoveCounts::kReversals, 1);
      }
    }
  }
}

void Tumbles::reverse(int i) {
  for (int axis = 0; axis < lmp_->domain->dimension; ++axis) {
    lmp_->atom->mu[i][axis] *= -1;
    if (!targets_.empty()) targets_[i][axis] *= -1;
  }
}

const Tumbles::Pace& Tumbles::pace_of(int i) {
  const int type = lmp_->atom->type[i], mask = lmp_->atom->mask[i];
  for (const Pace& known : paces_) {
    if (known.type == type && known.mask == mask) return known;
  }
  Pace pace = {type, mask, HUGE_VAL, HUGE_VAL};
  for (const Repeller& repeller : repulsions_.on(type, mask)) {
    const Shape& shape = repeller.shape;
    if (shape.is_sphere()) continue;
    pace.free_turn =
        std::min(pace.free_turn, kFreeReach * repeller.sigma0 / shape.gap_per_radian());
    pace.stall =
        std::min(pace.stall, kStallForce * repeller.epsilon / repeller.sigma0 * shape.lever());
  }
  if (options_.stall > 0) pace.stall = options_.stall;
  return paces_.emplace_back(pace);
}

void Tumbles::swing(int i) {
  double* mu = lmp_->atom->mu[i];
  const double *force = lmp_->atom->f[i], *torque = lmp_->atom->torque[i];
  Vector& target = targets_[i];
  const double length = std::sqrt(dot(mu, mu)), cosine = dot(mu, target.data()) / length;
  Vector u{}, sideways{};
  for (int c = 0; c < 3; ++c) {
    u[c] = mu[c] / length;
    sideways[c] = target[c] - cosine * u[c];
  }
  const double sine = std::sqrt(dot(sideways.data(), sideways.data()));
  const double remaining = std::atan2(sine, cosine);

  const Pace& pace = pace_of(i);
  const bool is_free = dot(force, force) == 0;  // a torque alone, as of alignment, is no contact
  double turn = pace.free_turn * (is_free ? 1 : kReachInContact / kFreeReach);
  if (remaining <= turn) {
    for (int c = 0; c < 3; ++c) mu[c] = length * target[c];
    target = {};
    return;
  }

  double opposing = 0;
  for (int c = 0; c < 3; ++c) {
    const int next = (c + 1) % 3, last = (c + 2) % 3;
    opposing -= torque[c] * (u[next] * sideways[last] - u[last] * sideways[next]) / sine;
  }
  turn *= std::clamp(1 - opposing / pace.stall, 0.0, 1.0);
  for (int c = 0; c < 3; ++c) {
    mu[c] = length * (std::cos(turn) * u[c] + std::sin(turn) * sideways[c] / sine);
  }
}

}  // namespace ellipsoids
