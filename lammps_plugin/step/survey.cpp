#include "survey.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "atom.h"
#include "comm.h"
#include "compute.h"
#include "domain.h"
#include "group.h"
#include "modify.h"
#include "neighbor.h"
#include "pair/fix_align_ellipsoid.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

namespace {

// What costs a pass over the atoms is looked at this seldom.
constexpr int kStepsPerPass = 400, kStepsPerProbe = 20;
// What is this many times as stiff at the start of a run as before comes from a change of the deck.
// Anything less must wait for its turn, or the path would depend on where runs begin.
constexpr double kChangeOfDeck = 4;

double dot(const double* a, const double* b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

// The Brownian fix reports a value that is no number, with the atom and the cause.
double finite_or_zero(double x) {
  return std::isfinite(x) ? x : 0;
}

}  // namespace

void Survey::start_run() {
  motions_.clear();
  for (Fix* fix : lmp_->modify->get_fix_list()) {
    if (auto* motion = dynamic_cast<FixBrownianEllipsoid*>(fix)) motions_.push_back(motion);
  }
  repulsions_.find(lmp_);
  has_foreign_forces_ = ForeignForces::are_present(lmp_);
  find_kinds();
  const double alignment = alignment_stiffness(lmp_);
  if (alignment > kChangeOfDeck * history_.alignment.value()) history_.alignment.see(alignment);
  first_step_ = lmp_->update->ntimestep + 1;
  read_settings();
  announce(lmp_->update->ntimestep + 1);
}

void Survey::announce(bigint step) {
  if (probes_at(step)) foreign_forces_.note_places();
  Compute* energy =
      step % kStepsPerPass == 0 ? lmp_->modify->get_compute_by_id("thermo_pe") : nullptr;
  if (energy) energy->addstep(step);
}

void Survey::before_move() {
  if (probes_at(lmp_->update->ntimestep)) foreign_forces_.note_forces();
}

bool Survey::after_step() {
  const bigint step = lmp_->update->ntimestep;
  if (step % Peak::kStepsPerPeriod == 0) {
    for (Peak* peak :
         {&history_.propulsion, &history_.shear_rate, &history_.flow_speed, &history_.alignment}) {
      peak->start_period();
    }
  }
  const bool is_pass = step % kStepsPerPass == 0;
  if (is_pass) {
    if (!has_foreign_forces_ && lmp_->update->eflag_global == step) measure_collisions();
    history_.alignment.see(alignment_stiffness(lmp_));
  }
  // A change of an atom's type forces new neighbour lists.
  const bool has_new_kinds = is_pass || lmp_->atom->natoms != atoms_ ||
                             (lmp_->neighbor->ago == 0 && lmp_->atom->ntypes > 1);
  if (has_new_kinds) find_kinds();
  const bool is_probe = probes_at(step);
  if (is_probe) probe(step);
  announce(step + 1);
  return read_settings() || has_new_kinds || is_probe;
}

bool Survey::probes_at(bigint step) const {
  return has_foreign_forces_ && (is_turn_of_probe(step) || step == first_step_);
}

// At first on every step, since nothing is known yet.
bool Survey::is_turn_of_probe(bigint step) const {
  return step % kStepsPerProbe == 0 || history_.probes < kStepsPerProbe;
}

void Survey::probe(bigint step) {
  if (is_turn_of_probe(step)) {
    foreign_forces_.measure(motions_, typical_length(), history_.foreign);
    ++history_.probes;
    return;
  }
  ForeignForces::Sums fresh{};
  foreign_forces_.measure(motions_, typical_length(), fresh);
  const double rate = ForeignForces::relaxation_rate(fresh);
  if (rate * lmp_->update->dt < 1 || rate < kChangeOfDeck * conditions_.measured_rate) return;
  history_.foreign = fresh;
  history_.probes = 1;
}

double Survey::typical_length() const {
  const double own = repulsions_.finest_pair_length(), range = conditions_.foreign_range;
  return std::isfinite(own) ? own : range > 0 ? range : conditions_.box / 100;
}

// Types, groups, shapes and the box may all change during a run.
void Survey::find_kinds() {
  const Atom& atom = *lmp_->atom;
  const Domain& domain = *lmp_->domain;
  const int types = atom.ntypes + 1;
  std::vector<bigint> counts(motions_.size() * types);
  std::vector<int> masks(counts.size());
  for (size_t m = 0; m < motions_.size(); ++m) {
    const Members members = motions_[m]->members();
    for (int slot = 0; slot < members.count; ++slot) {
      const int i = members.index[slot];
      ++counts[m * types + atom.type[i]];
      masks[m * types + atom.type[i]] |= atom.mask[i];
    }
  }
  MPI_Allreduce(MPI_IN_PLACE, counts.data(), counts.size(), MPI_LMP_BIGINT, MPI_SUM, lmp_->world);
  MPI_Allreduce(MPI_IN_PLACE, masks.data(), masks.size(), MPI_INT, MPI_BOR, lmp_->world);

  conditions_ = {};
  motion_of_kind_.clear();
  atoms_ = atom.natoms;
  particles_ = 0;
  double filled = 0;
  for (size_t k = 0; k < counts.size(); ++k) {
    // A dynamic group may fill at any step, with atoms of any type.
    if (k % types > 0 && lmp_->group->dynamic[motions_[k / types]->igroup]) masks[k] = ~0;
    if (masks[k] == 0) continue;
    const BrownianOptions& options = motions_[k / types]->options();
    motion_of_kind_.push_back(motions_[k / types]);
    Kind& kind = conditions_.kinds.emplace_back();
    kind.friction_along = options.friction_along;
    kind.friction_across = options.friction_across;
    kind.friction_turn = options.friction_turn;
    kind.torque = options.torque;
    kind.tumble_rate = options.tumble_rate;
    kind.reverse_rate = options.reverse_rate;
    kind.meets_obstacles = repulsions_.has_obstacles_for(masks[k]);
    kind.repellers = repulsions_.on(k % types, masks[k]);
    particles_ += counts[k];
    if (!kind.repellers.empty()) {
      filled += counts[k] * kind.repellers[0].shape.measure(domain.dimension);
    }
  }
  const double depth = domain.dimension == 3 ? domain.zprd : 1;
  conditions_.dimension = domain.dimension;
  conditions_.packing = std::min(1.0, filled / (domain.xprd * domain.yprd * depth));
  conditions_.foreign_range = ForeignForces::pair_range(lmp_);
  conditions_.box = *std::max_element(domain.prd, domain.prd + domain.dimension);
}

// The sums over the particles are of whole numbers, which do not depend on their order.
void Survey::measure_collisions() {
  double unit = 0;
  for (const Kind& kind : conditions_.kinds) {
    unit = std::max(unit, 0x1p-20 * kind.drive * kind.drive / kind.friction_along);
  }
  const auto whole = [](double x) { return std::abs(x) < 1e9 ? bigint(x) : 0; };
  std::array<bigint, 2> powers{};
  for (const FixBrownianEllipsoid* motion : motions_) {
    const double scale = 1 / (unit * motion->options().friction_along);
    const double* pull = motion->options().force;
    const Members members = motion->members();
    for (int slot = 0; slot < members.count && unit > 0; ++slot) {
      const double *f = lmp_->atom->f[members.index[slot]],
                   *mu = lmp_->atom->mu[members.index[slot]];
      const double push = motion->propulsion().of_slot(slot) / std::sqrt(dot(mu, mu));
      const double drive[3] = {push * mu[0] + pull[0], push * mu[1] + pull[1],
                               push * mu[2] + pull[2]};
      powers[0] += whole(scale * dot(drive, drive));
      powers[1] -= whole(scale * dot(drive, f));
    }
  }
  MPI_Allreduce(MPI_IN_PLACE, powers.data(), 2, MPI_LMP_BIGINT, MPI_SUM, lmp_->world);
  // Single precision hides the order in which the energy was summed.
  const float energy = repulsions_.energy(lmp_);
  if (particles_ == 0 || !std::isfinite(energy)) return;

  // A running mean, over more passes the fewer particles there are.
  const double weight = std::clamp(particles_ / 2000, 0.05, 0.5);
  const auto blend = [&](double& mean, double sum) { mean += weight * (sum / particles_ - mean); };
  blend(history_.collisions.energy, energy);
  blend(history_.collisions.free_power, unit * powers[0]);
  blend(history_.collisions.lost_power, unit * powers[1]);
}

// On every step: a schedule may jump, and a particle crosses a bright spot in a few dozen steps.
bool Survey::read_settings() {
  std::array<double, 3> largest{};
  auto& [strongest, shear_rate, flow_speed] = largest;
  bool differs_by_atom = false;
  for (const FixBrownianEllipsoid* motion : motions_) {
    const Propulsion& propulsion = motion->propulsion();
    if (propulsion.differs_by_atom()) strongest = std::max(strongest, propulsion.strongest());
    if (const Flow* flow = motion->flow()) {
      shear_rate = std::max(shear_rate, finite_or_zero(flow->fastest_shear()));
      flow_speed = std::max(flow_speed, finite_or_zero(flow->fastest_speed()));
    }
    differs_by_atom = differs_by_atom || propulsion.differs_by_atom() || motion->flow();
  }
  if (differs_by_atom && lmp_->comm->nprocs > 1) {
    MPI_Allreduce(MPI_IN_PLACE, largest.data(), largest.size(), MPI_DOUBLE, MPI_MAX, lmp_->world);
  }
  history_.propulsion.see(strongest);
  history_.shear_rate.see(shear_rate);
  history_.flow_speed.see(flow_speed);

  bool has_changed = conditions_.shear_rate != history_.shear_rate.value() ||
                     conditions_.flow_speed != history_.flow_speed.value();
  conditions_.shear_rate = history_.shear_rate.value();
  conditions_.flow_speed = history_.flow_speed.value();
  for (size_t k = 0; k < conditions_.kinds.size(); ++k) {
    const FixBrownianEllipsoid& motion = *motion_of_kind_[k];
    const Propulsion& propulsion = motion.propulsion();
    const double* force = motion.options().force;
    const double drive =
        std::sqrt(dot(force, force)) +
        (propulsion.differs_by_atom() ? history_.propulsion.value() : propulsion.strongest());
    Kind& kind = conditions_.kinds[k];
    has_changed = has_changed || kind.kT != motion.kT() || kind.drive != drive;
    kind.kT = motion.kT();
    kind.turning_diffusion = motion.options().turning_diffusion(kind.kT);
    kind.drive = drive;
  }
  conditions_.alignment_stiffness = history_.alignment.value();
  // What memory does under foreign forces is not known.
  conditions_.collisions = has_foreign_forces_ ? Collisions{} : history_.collisions;
  conditions_.measured_rate =
      has_foreign_forces_ ? ForeignForces::relaxation_rate(history_.foreign) : 0;
  return has_changed;
}

}  // namespace ellipsoids
