#include "fix_brownian_ellipsoid.h"

#include <algorithm>
#include <cmath>

#include "atom.h"
#include "atoms.h"
#include "comm.h"
#include "domain.h"
#include "force.h"
#include "group.h"
#include "lammps_compat.h"
#include "neighbor.h"
#include "pair_gayberne_wca.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

namespace {

double finest_pair_length(Force& force) {
  double finest = HUGE_VAL;
  const auto consider = [&](Pair* pair) {
    const auto* ours = dynamic_cast<PairGayBerneWCA*>(pair);
    if (ours) finest = std::min(finest, ours->finest_length());
    return ours != nullptr;
  };
  if (consider(force.pair_match("gayberne/wca", 1))) return finest;
  for (int instance = 1; consider(force.pair_match("gayberne/wca", 1, instance));) ++instance;
  return finest;
}

}  // namespace

FixBrownianEllipsoid::FixBrownianEllipsoid(LAMMPS* lmp, int count, char** words)
    : Fix(lmp, count, words),
      options_(read_brownian_options(lmp, count, words)),
      counts_(lmp),
      fault_(lmp) {
  step_.seed = options_.seed;
  step_.substeps = options_.substeps;
  step_.guard = options_.guard;
  step_.propulsion = options_.propulsion;
  step_.external_torque = options_.torque;
  std::copy_n(options_.force, 3, step_.external_force);

  scalar_flag = vector_flag = global_freq = 1;
  extscalar = extvector = 0;
  size_vector = MoveCounts::kKinds;
  restart_global = options_.guard.length > 0;
  time_integrate = 1;
  dynamic_group_allow = 1;
  force_reneighbor = 1;
  next_reneighbor = -1;
}

int FixBrownianEllipsoid::setmask() {
  return FixConst::INITIAL_INTEGRATE | FixConst::POST_NEIGHBOR;
}

void FixBrownianEllipsoid::init() {
  if (!atom->tag_enable) {
    stop(lmp, FLERR, "Fix brownian/ellipsoid keys its noise by atom id. Use 'atom_modify id yes'");
  }
  if (utils::strmatch(update->integrate_style, "^respa")) {
    stop(lmp, FLERR, "Fix brownian/ellipsoid needs 'run_style verlet'");
  }
  kernels_ = &kernels_for(lmp);
  finest_length_ = finest_pair_length(*force);
  next_reneighbor = -1;
}

void FixBrownianEllipsoid::setup_post_neighbor() {
  post_neighbor();
}

void FixBrownianEllipsoid::setup(int /*vflag*/) {
  require_orientations(lmp, [&](int i) { return atom->mask[i] & groupbit; });
  if (!(update->dt > 0 && std::isfinite(update->dt))) {
    stop(lmp, FLERR, "Fix brownian/ellipsoid needs a timestep greater than 0");
  }
  list_members();

  // On a grid as fine as doubles are at twice the box's size, adding a move or a box length is
  // exact. Then it does not matter on which step LAMMPS wraps a particle into the box.
  double extent = 0;
  for (int axis = 0; axis < domain->dimension; ++axis) {
    extent = std::max({extent, std::abs(domain->boxlo[axis]), std::abs(domain->boxhi[axis])});
  }
  step_.grid = options_.kT > 0 ? std::exp2(std::ceil(std::log2(extent)) - 52) : 0;
  if (step_.grid == 0) return;
  for (const int i : members_.indices()) {
    for (int axis = 0; axis < domain->dimension; ++axis) {
      atom->x[i][axis] -= std::remainder(atom->x[i][axis], step_.grid);
    }
  }
}

void FixBrownianEllipsoid::post_neighbor() {
  list_members();
  rebuild_.reset(particles_of(lmp), atom->nlocal);
}

void FixBrownianEllipsoid::list_members() {
  members_.list(*atom, groupbit);
  if (options_.averages_noise) {
    carried_noise_.resize(6 * members_.indices().size());
    step_.carried_noise = carried_noise_.data();
    carried_noise_step_ = -1;
  }
}

// On every step, since other fixes may change the timestep and the box at any time.
void FixBrownianEllipsoid::prepare_step() {
  step_.step = update->ntimestep;
  step_.carried_noise_is_current = carried_noise_step_ == update->ntimestep;
  carried_noise_step_ = update->ntimestep + 1;

  step_.mobility_along = update->dt / options_.friction_along;
  step_.mobility_across = update->dt / options_.friction_across;
  step_.mobility_turn = update->dt / options_.friction_turn;
  step_.spread_along = std::sqrt(2 * options_.kT * step_.mobility_along);
  step_.spread_across = std::sqrt(2 * options_.kT * step_.mobility_across);
  step_.spread_turn = std::sqrt(2 * options_.kT * step_.mobility_turn);

  step_.cap_moves = options_.limit.length > 0;
  step_.largest = step_.cap_moves ? options_.limit : largest_safe_step();
}

// A longer move would jump through the potential, or past the neighbouring rank.
StepBound FixBrownianEllipsoid::largest_safe_step() const {
  StepBound safe = {finest_length_ / 2 + options_.guard.length,
                    std::isfinite(finest_length_) ? 1 + options_.guard.angle : HUGE_VAL};
  for (int axis = 0; axis < domain->dimension; ++axis) {
    // A shrink-wrapped box follows its particles, and may have no width at all.
    if (domain->boundary[axis][0] >= 2 || domain->boundary[axis][1] >= 2) continue;
    safe.length = std::min(safe.length, domain->prd[axis] / comm->procgrid[axis] / 2);
  }
  return safe;
}

void FixBrownianEllipsoid::initial_integrate(int /*vflag*/) {
  if (!kernels_) {
    error->all(FLERR, "Fix brownian/ellipsoid is new since the last run. Leave out 'pre no'");
  }
  if (group->dynamic[igroup]) list_members();
  prepare_step();
  const BrownianOutcome outcome = kernels_->advance(step_, members_.view(), particles_of(lmp));
  counts_.add(MoveCounts::kGuarded, outcome.guarded);
  counts_.add(MoveCounts::kMoves, members_.view().count);
  if (outcome.refused >= 0) record_refusal(outcome.refused);
  fault_.raise_if_due();
  request_rebuild_if_due(outcome.longest_move);
}

void FixBrownianEllipsoid::record_refusal(int i) {
  fault_.record(orientation_problem(lmp, i));
  const double* f = atom->f[i];
  fault_.record(format(
      "Step {} is too large: atom {}, under a force of {:.3g}, would move more than {:.3g} or turn "
      "too far. Use a timestep smaller than {:.3g}; or, if particles overlap at the start, relax "
      "them with the limit keyword of fix brownian/ellipsoid",
      update->ntimestep, atom->tag[i], std::hypot(f[0], f[1], f[2]), step_.largest.length,
      update->dt));
}

void FixBrownianEllipsoid::request_rebuild_if_due(double longest_move) {
  const bool lammps_checks = neighbor->every == 1 && neighbor->delay <= 1 && !neighbor->build_once;
  if (lammps_checks) return;
  int is_due = rebuild_.is_due(particles_of(lmp), longest_move, neighbor->skin);
  if (comm->nprocs > 1) MPI_Allreduce(MPI_IN_PLACE, &is_due, 1, MPI_INT, MPI_MAX, world);
  if (is_due) next_reneighbor = update->ntimestep;
}

void FixBrownianEllipsoid::post_run() {
  fault_.raise();
}

double FixBrownianEllipsoid::compute_scalar() {
  return counts_.total(MoveCounts::kGuarded);
}

double FixBrownianEllipsoid::compute_vector(int kind) {
  return counts_.total(kind);
}

void FixBrownianEllipsoid::write_restart(FILE* file) {
  counts_.write(file);
}

void FixBrownianEllipsoid::restart(char* stored) {
  counts_.read(stored);
}

}  // namespace ellipsoids
