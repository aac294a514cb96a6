#include "survey.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "atom.h"
#include "comm.h"
#include "domain.h"
#include "group.h"
#include "modify.h"
#include "pair/fix_align_ellipsoid.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

namespace {

// What costs a pass over the atoms is looked at this seldom.
constexpr int kStepsPerPass = 200, kStepsPerProbe = 20;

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
  if (history_.alignment.value() == 0) history_.alignment.see(alignment_stiffness(lmp_));
  read_settings();
  if (probes_at(lmp_->update->ntimestep + 1)) foreign_forces_.note_places();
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
  const bool has_new_kinds = is_pass || lmp_->atom->natoms != atoms_;
  if (has_new_kinds) find_kinds();
  if (is_pass) {
    measure_crowding();
    history_.alignment.see(alignment_stiffness(lmp_));
  }
  const bool is_probe = probes_at(step);
  if (is_probe) {
    foreign_forces_.measure(motions_, typical_length(), history_.foreign);
    ++history_.probes;
  }
  if (probes_at(step + 1)) foreign_forces_.note_places();
  return read_settings() || has_new_kinds || is_probe;
}

// At first on every step, since nothing is known yet.
bool Survey::probes_at(bigint step) const {
  return has_foreign_forces_ && (step % kStepsPerProbe == 0 || history_.probes < kStepsPerProbe);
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

// The sums are of whole numbers, which do not depend on their order.
void Survey::measure_crowding() {
  double fastest = 0;
  for (const FixBrownianEllipsoid* motion : motions_) {
    fastest =
        std::max(fastest, motion->propulsion().strongest() / motion->options().friction_along);
  }
  MPI_Allreduce(MPI_IN_PLACE, &fastest, 1, MPI_DOUBLE, MPI_MAX, lmp_->world);

  enum { kTouching, kFreeSpeed, kLostSpeed };
  std::array<bigint, 3> sums{};
  const auto whole = [](double x) { return std::abs(x) < 1e12 ? bigint(x) : 0; };
  for (const FixBrownianEllipsoid* motion : motions_) {
    const double scale = 0x1p20 / (fastest * motion->options().friction_along);
    const Members members = motion->members();
    for (int slot = 0; slot < members.count; ++slot) {
      const double *f = lmp_->atom->f[members.index[slot]],
                   *u = lmp_->atom->mu[members.index[slot]];
      const double propulsion = motion->propulsion().of_slot(slot);
      sums[kFreeSpeed] += whole(scale * std::abs(propulsion));
      if (f[0] == 0 && f[1] == 0 && f[2] == 0) continue;
      ++sums[kTouching];
      if (propulsion == 0) continue;
      const double along = (f[0] * u[0] + f[1] * u[1] + f[2] * u[2]) /
                           std::sqrt(u[0] * u[0] + u[1] * u[1] + u[2] * u[2]);
      sums[kLostSpeed] -= whole(scale * (propulsion > 0 ? along : -along));
    }
  }
  MPI_Allreduce(MPI_IN_PLACE, sums.data(), sums.size(), MPI_LMP_BIGINT, MPI_SUM, lmp_->world);
  if (particles_ == 0) return;

  // A running mean, over more passes the fewer particles there are.
  const double weight = std::clamp(particles_ / 4000, 0.05, 0.5);
  const double slowing = sums[kFreeSpeed] ? double(sums[kLostSpeed]) / sums[kFreeSpeed] : 0;
  Crowding& crowding = history_.crowding;
  crowding.touching += weight * (sums[kTouching] / particles_ - crowding.touching);
  crowding.slowing += weight * (slowing - crowding.slowing);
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
        std::sqrt(force[0] * force[0] + force[1] * force[1] + force[2] * force[2]) +
        (propulsion.differs_by_atom() ? history_.propulsion.value() : propulsion.strongest());
    Kind& kind = conditions_.kinds[k];
    has_changed = has_changed || kind.kT != motion.kT() || kind.drive != drive;
    kind.kT = motion.kT();
    kind.turning_diffusion = motion.options().turning_diffusion(kind.kT);
    kind.drive = drive;
  }
  conditions_.alignment_stiffness = history_.alignment.value();
  // Foreign forces are no sign of a crowd, and what memory does under them is not known.
  conditions_.crowding = has_foreign_forces_ ? Crowding{} : history_.crowding;
  conditions_.measured_rate =
      has_foreign_forces_ ? ForeignForces::relaxation_rate(history_.foreign) : 0;
  return has_changed;
}

}  // namespace ellipsoids
