#include "foreign_forces.h"

#include <algorithm>
#include <cmath>

#include "atom.h"
#include "domain.h"
#include "force.h"
#include "modify.h"
#include "pair/pair_ellipsoid.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

namespace {

enum { kPlace, kOrientation, kForce, kTorque };

constexpr double kFading = 0.98;        // from one measurement to the next
constexpr double kShortestMove = 1e-4;  // of the length given, and in radians

double distance(const double* now, const Vector& before) {
  const double x = now[0] - before[0], y = now[1] - before[1], z = now[2] - before[2];
  return std::sqrt(x * x + y * y + z * z);
}

}  // namespace

double ForeignForces::pair_range(LAMMPS* lmp) {
  Pair* pair = lmp->force->pair;
  const bool is_foreign = pair && !dynamic_cast<PairEllipsoid*>(pair);
  return is_foreign && !utils::strmatch(lmp->force->pair_style, "^zero") ? pair->cutforce : 0;
}

bool ForeignForces::are_present(LAMMPS* lmp) {
  const Force& force = *lmp->force;
  if (force.bond || force.angle || force.kspace || pair_range(lmp) > 0) return true;
  for (int index = 0; index < lmp->modify->nfix; ++index) {
    const std::string style = lmp->modify->get_fix_by_index(index)->style;
    const bool is_known =
        utils::strmatch(style, "/ellipsoid$") || style == "enforce2d" || style == "GROUP";
    if ((lmp->modify->fmask[index] & FixConst::POST_FORCE) && !is_known) return true;
  }
  return false;
}

double ForeignForces::relaxation_rate(const Sums& sums) {
  return std::max(sums[1] > 0 ? sums[0] / sums[1] : 0, sums[3] > 0 ? sums[2] / sums[3] : 0);
}

void ForeignForces::note_places() {
  const Atom& atom = *lmp_->atom;
  for (int i = 0; i < atom.nlocal; ++i) {
    Vector* before = &before_[size_t(i) * kVectorsPerAtom];
    lmp_->domain->unmap(atom.x[i], atom.image[i], before[kPlace].data());
    std::copy_n(atom.mu[i], 3, before[kOrientation].data());
  }
}

void ForeignForces::note_forces() {
  const Atom& atom = *lmp_->atom;
  for (int i = 0; i < atom.nlocal; ++i) {
    Vector* before = &before_[size_t(i) * kVectorsPerAtom];
    std::copy_n(atom.f[i], 3, before[kForce].data());
    std::copy_n(atom.torque[i], 3, before[kTorque].data());
  }
}

void ForeignForces::measure(const std::vector<FixBrownianEllipsoid*>& motions, double length,
                            Sums& sums) const {
  const Atom& atom = *lmp_->atom;
  Sums found{};
  for (const FixBrownianEllipsoid* motion : motions) {
    const BrownianOptions& options = motion->options();
    const double friction = std::min(options.friction_along, options.friction_across);
    const Members members = motion->members();
    for (int slot = 0; slot < members.count; ++slot) {
      const int i = members.index[slot];
      const Vector* before = &before_[size_t(i) * kVectorsPerAtom];
      const double mu =
          std::hypot(before[kOrientation][0], before[kOrientation][1], before[kOrientation][2]);
      if (mu == 0) continue;  // the atom was created in this step
      double place[3];
      lmp_->domain->unmap(atom.x[i], atom.image[i], place);
      const double speed = distance(atom.f[i], before[kForce]) / friction;
      const double spin = distance(atom.torque[i], before[kTorque]) / options.friction_turn;
      const double move = distance(place, before[kPlace]);
      // A contact's torque also changes as the particles slide, which counts as a turn here.
      const double turn = distance(atom.mu[i], before[kOrientation]) / mu + move / length;
      found[0] += speed * speed;
      found[1] += speed * std::max(move, kShortestMove * length);
      found[2] += spin * spin;
      found[3] += spin * std::max(turn, kShortestMove);
    }
  }
  MPI_Allreduce(MPI_IN_PLACE, found.data(), found.size(), MPI_DOUBLE, MPI_SUM, lmp_->world);
  if (found[0] + found[2] == 0 || !std::isfinite(found[0] + found[2])) return;
  for (size_t k = 0; k < sums.size(); ++k) sums[k] = kFading * sums[k] + found[k];
}

}  // namespace ellipsoids
