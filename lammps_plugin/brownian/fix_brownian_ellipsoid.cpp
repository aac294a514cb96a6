#include "fix_brownian_ellipsoid.h"

#include <algorithm>
#include <cmath>

#include "atom.h"
#include "comm.h"
#include "domain.h"
#include "group.h"
#include "modify.h"
#include "pair/rebuild_trigger.h"
#include "step_coefficients.h"
#include "support/atoms.h"
#include "support/lammps_compat.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

namespace {

// Twice the share of capped moves at which the bias was found to stay under half a percent. A few
// caps prove nothing.
constexpr double kAlarmingShare = 2e-4, kFewCaps = 50;
constexpr int kStepsPerCapCheck = 10000;

}  // namespace

FixBrownianEllipsoid::FixBrownianEllipsoid(LAMMPS* lmp, int count, char** words)
    : FixWithAtomVectors(lmp, count, words),
      options_(read_brownian_options(lmp, count, words)),
      temperature_(lmp, options_.kT),
      propulsion_(lmp, options_, igroup),
      tumbles_(lmp, options_, repulsions_, atom_vectors_),
      counts_(lmp),
      kT_(options_.kT.number),
      fault_(lmp) {
  if (options_.flow) flow_.emplace(lmp, *options_.flow, igroup);
  step_.seed = options_.seed;
  step_.substeps = options_.substeps;
  step_.external_torque = options_.torque;
  std::copy_n(options_.force, 3, step_.external_force);

  scalar_flag = vector_flag = global_freq = 1;
  extscalar = extvector = 0;
  size_vector = MoveCounts::kKinds;
  restart_global = options_.guard.length > 0 || has_events();
  if (options_.tumble_rate > 0) keep_atom_vectors(1);
  virial_global_flag = virial_peratom_flag = 1;
  time_integrate = 1;
  dynamic_group_allow = 1;
}

void FixBrownianEllipsoid::post_constructor() {
  if (options_.memory > 0) FixLastMoves::require(lmp);
  // Moving it now would change this fix's place in the list, which LAMMPS is still filling in.
  if (modify->get_fix_by_style(FixRebuildTrigger::kStyle).empty()) require_rebuild_trigger(lmp);
}

int FixBrownianEllipsoid::setmask() {
  int mask = FixConst::INITIAL_INTEGRATE | FixConst::POST_NEIGHBOR | FixConst::POST_FORCE;
  if (options_.orients_new_atoms) mask |= FixConst::PRE_NEIGHBOR;
  return mask;
}

void FixBrownianEllipsoid::init() {
  if (!atom->tag_enable) {
    stop(lmp, FLERR, "Fix brownian/ellipsoid keys its noise by atom id. Use 'atom_modify id yes'");
  }
  if (utils::strmatch(update->integrate_style, "^respa")) {
    stop(lmp, FLERR, "Fix brownian/ellipsoid needs 'run_style verlet'");
  }
  kernels_ = &kernels_for(lmp);
  repulsions_.find(lmp);
  last_moves_ = FixLastMoves::find(lmp);
  if (update->whichflag == 0 && is_governed_) return;  // write_restart calls init(), but no setup()
  is_governed_ = false;
  step_.guard = options_.guard;
  step_.memory = options_.memory;
}

void FixBrownianEllipsoid::govern(const StepBound& guard, double memory) {
  if (!is_governed_) carried_noise_step_ = -1;
  is_governed_ = true;
  restart_global = 1;
  step_.guard = guard;
  step_.memory = memory;
}

void FixBrownianEllipsoid::restart(char* stored) {
  counts_.read(stored);
  capped_when_checked_ = counts_.total(MoveCounts::kGuarded);
  moves_when_checked_ = counts_.total(MoveCounts::kMoves);
}

void FixBrownianEllipsoid::setup(int vflag) {
  require_orientations(lmp, [&](int i) { return atom->mask[i] & groupbit; });
  if (!(update->dt > 0 && std::isfinite(update->dt))) {
    stop(lmp, FLERR, "Fix brownian/ellipsoid needs a timestep greater than 0");
  }
  list_members();
  const bool is_noisy = options_.kT.varies() || kT_ > 0 || options_.turning_diffusion(0) > 0;
  step_.grid = is_noisy ? snap_to_grid(lmp, members_) : 0;
  if (has_variables()) {
    look_up_variables();
    evaluate_variables();
  }
  tally_virial(vflag);
  warn_of_quaternions();
}

void FixBrownianEllipsoid::pre_neighbor() {
  orient_new_atoms(lmp, *kernels_, options_.seed, groupbit);
}

void FixBrownianEllipsoid::post_neighbor() {
  list_members();
}

// 'run pre no' skips setup(), though the deck may have changed a group or a variable.
bool FixBrownianEllipsoid::is_first_step() const {
  return update->ntimestep == update->firststep + 1;
}

bool FixBrownianEllipsoid::group_may_have_changed() const {
  return group->dynamic[igroup] || is_first_step();
}

void FixBrownianEllipsoid::list_members() {
  members_.list(*atom, groupbit);
  carried_noise_step_ = -1;
}

// Variables belong with the forces: both describe the state from which the next step starts.
void FixBrownianEllipsoid::post_force(int vflag) {
  if (group_may_have_changed() && (has_variables() || thermo_virial)) list_members();
  if (has_variables()) {
    if (is_first_step()) look_up_variables();
    evaluate_variables();
  }
  tally_virial(vflag);
}

// As fix propel/self does: the propulsion times the unwrapped position.
void FixBrownianEllipsoid::tally_virial(int vflag) {
  v_init(vflag);
  if (!evflag) return;
  const Members members = members_.view();
  for (int slot = 0; slot < members.count; ++slot) {
    const int i = members.index[slot];
    const double* mu = atom->mu[i];
    const double scale = propulsion_.of_slot(slot) / std::hypot(mu[0], mu[1], mu[2]);
    const double f[3] = {scale * mu[0], scale * mu[1], scale * mu[2]};
    double r[3];
    domain->unmap(atom->x[i], atom->image[i], r);
    double products[6] = {f[0] * r[0], f[1] * r[1], f[2] * r[2],
                          f[0] * r[1], f[0] * r[2], f[1] * r[2]};
    v_tally(i, products);
  }
}

void FixBrownianEllipsoid::look_up_variables() {
  temperature_.start_run();
  propulsion_.start_run();
  if (flow_) flow_->start_run();
}

void FixBrownianEllipsoid::evaluate_variables() {
  modify->clearstep_compute();
  kT_ = temperature_.value();
  if (!(kT_ >= 0 && std::isfinite(kT_))) {
    stop(lmp, FLERR,
         format("The variable '{}' gives kT = {:.3g} at step {}. It must be finite, and 0 or more",
                options_.kT.variable, kT_, update->ntimestep));
  }
  propulsion_.evaluate(*kernels_, members_);
  if (flow_) flow_->evaluate(*kernels_, members_);
  schedule_invoked_computes(lmp);
}

void FixBrownianEllipsoid::prepare_step() {
  step_.step = update->ntimestep;
  step_.carried_noise = nullptr;
  if (options_.averages_noise || is_governed_) {
    carried_noise_.resize(6 * members_.indices().size());
    step_.carried_noise = carried_noise_.data();
  }
  step_.carried_noise_is_current = carried_noise_step_ == update->ntimestep;
  carried_noise_step_ = update->ntimestep + 1;
  if (step_.memory > 0) {
    if (!last_moves_) stop(lmp, FLERR, format("The memory needs the fix {}", FixLastMoves::kId));
    step_.last_moves = last_moves_->for_this_step();
  }
  step_.propulsion = propulsion_.uniform();
  step_.propulsions = propulsion_.per_member();
  if (flow_) step_.advection = flow_->advection();
  size_step(lmp, options_, kT_, repulsions_.finest_pair_length(), step_);
  if (!has_warned_of_limit_) has_warned_of_limit_ = warn_if_limit_cuts_noise(lmp, step_);
}

template <class Function>
void FixBrownianEllipsoid::set_velocities(Function from_position_and_velocity) {
  if (!options_.sets_velocities) return;
  const Members members = members_.view();
  for (int slot = 0; slot < members.count; ++slot) {
    const double* x = atom->x[members.index[slot]];
    double* v = atom->v[members.index[slot]];
    for (int axis = 0; axis < 3; ++axis) v[axis] = from_position_and_velocity(x[axis], v[axis]);
  }
}

void FixBrownianEllipsoid::initial_integrate(int /*vflag*/) {
  if (!kernels_) {
    error->all(FLERR, "Fix brownian/ellipsoid is new since the last run. Leave out 'pre no'");
  }
  // Values for each member belong to the list that post_force() made.
  if (group_may_have_changed() && !propulsion_.per_member() && !flow_) list_members();
  prepare_step();
  const Members members = members_.view();

  set_velocities([](double x, double /*v*/) { return x; });  // holds the start of the move
  const BrownianOutcome outcome = kernels_->advance(step_, members, particles_of(lmp));
  set_velocities([rate = 1 / update->dt](double x, double start) { return (x - start) * rate; });
  if (outcome.refused >= 0) record_refusal(outcome.refused);
  capped_in_last_step_ = outcome.guarded;
  counts_.add(MoveCounts::kGuarded, outcome.guarded);
  counts_.add(MoveCounts::kMoves, members.count);
  if (has_events()) tumbles_.advance(*kernels_, members, counts_);
  fault_.raise_if_due();
  if (update->ntimestep % kStepsPerCapCheck == 0) warn_of_capped_moves();
}

void FixBrownianEllipsoid::post_run() {
  fault_.raise();
  warn_of_capped_moves();
}

void FixBrownianEllipsoid::warn_of_capped_moves() {
  if (options_.guard.length == 0 || has_warned_of_caps_) return;
  const double capped = counts_.total(MoveCounts::kGuarded) - capped_when_checked_;
  const double moves = counts_.total(MoveCounts::kMoves) - moves_when_checked_;
  has_warned_of_caps_ = !is_governed_ && capped > kAlarmingShare * moves + kFewCaps;
  if (has_warned_of_caps_) {
    warn(lmp, FLERR,
         format("The guard of fix {} has capped {:.2g} % of the moves. Above 0.01 % the results "
                "are biased. Use a timestep smaller than {:.3g}, or let fix dt/ellipsoid choose it",
                std::string(id), 100 * capped / moves, update->dt));
  }
  // A long quiet stretch must not excuse a bad one, but short runs have to add up.
  if (is_governed_ || kAlarmingShare * moves > kFewCaps) {
    capped_when_checked_ += capped;
    moves_when_checked_ += moves;
  }
}

void FixBrownianEllipsoid::warn_of_quaternions() {
  if (!atom->ellipsoid_flag || has_warned_of_quaternions_) return;
  const std::vector<int>& indices = members_.indices();
  int found =
      std::any_of(indices.begin(), indices.end(), [&](int i) { return atom->ellipsoid[i] >= 0; });
  MPI_Allreduce(MPI_IN_PLACE, &found, 1, MPI_INT, MPI_MAX, world);
  has_warned_of_quaternions_ = found;
  if (!found) return;
  warn(lmp, FLERR,
       "Fix brownian/ellipsoid turns the dipole mu, and leaves the atoms' quaternions as they are. "
       "Any style, compute or dump that reads quaternions sees particles that never turn. Use mux, "
       "muy and muz, and 'atom_style hybrid sphere dipole'");
}

void FixBrownianEllipsoid::record_refusal(int i) {
  fault_.record(orientation_problem(lmp, i));
  if (flow_) fault_.record(flow_->problem(members_, i));
  if (!std::isfinite(propulsion_.of_slot(members_.slot_of(i)))) {
    fault_.record(format(
        "The variable '{}' gives atom {} a propulsion force that is not a finite number "
        "before step {}. Look for a division by 0, or the root or logarithm of a negative number",
        options_.propulsion.variable, atom->tag[i], update->ntimestep));
  }
  const double* f = atom->f[i];
  const std::string remedy =
      is_governed_ ? "Give fix dt/ellipsoid a 'max' below" : "Use a timestep smaller than";
  fault_.record(format(
      "Step {} is too large: atom {}, under a force of {:.3g}, would move more than {:.3g} or turn "
      "too far. {} {:.3g}; or, if particles overlap at the start, relax "
      "them with the limit keyword of fix brownian/ellipsoid",
      update->ntimestep, atom->tag[i], std::hypot(f[0], f[1], f[2]), step_.largest.length, remedy,
      update->dt));
}

}  // namespace ellipsoids
