#include "fix_brownian_ellipsoid.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "arguments.h"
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

uint64_t read_seed(Arguments& arguments) {
  const std::string text = arguments.word("seed");
  uint64_t seed = 0;
  const auto [end, status] = std::from_chars(text.data(), text.data() + text.size(), seed);
  if (status != std::errc() || *end || seed == 0) {
    arguments.reject_last("the seed must be a whole number from 1 to 2^64 - 1");
  }
  return seed;
}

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
    : Fix(lmp, count, words), fault_(lmp) {
  require_orientable_atoms(lmp, "Fix brownian/ellipsoid");
  Arguments arguments(lmp,
                      "fix ID group brownian/ellipsoid kT seed gamma_par gamma_perp gamma_rot "
                      "[propel F] [torque Mz] [force fx fy fz] [scheme euler|lm] [limit d]",
                      count, words, 3);
  kT_ = arguments.not_negative("kT");
  step_.seed = read_seed(arguments);
  friction_along_ = arguments.positive("gamma_par");
  friction_across_ = arguments.positive("gamma_perp");
  friction_turn_ = arguments.positive("gamma_rot");
  while (!arguments.done()) {
    if (arguments.take("propel")) {
      step_.propulsion = arguments.number("the propulsion force");
    } else if (arguments.take("torque")) {
      step_.external_torque = arguments.number("the torque");
    } else if (arguments.take("force")) {
      for (double& component : step_.external_force)
        component = arguments.number("a force component");
      if (domain->dimension == 2 && step_.external_force[2] != 0) {
        arguments.reject_last("fz must be 0 in two dimensions");
      }
    } else if (arguments.take("scheme")) {
      averages_noise_ = arguments.choice("scheme", "euler", "lm");
    } else if (arguments.take("limit")) {
      cap_ = arguments.positive("the limit");
    } else {
      arguments.reject_next();
    }
  }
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
  step_.grid = kT_ > 0 ? std::exp2(std::ceil(std::log2(extent)) - 52) : 0;
  if (step_.grid == 0) return;
  for (const int i : members_) {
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
  members_.clear();
  ids_.clear();
  for (int i = 0; i < atom->nlocal; ++i) {
    if (!(atom->mask[i] & groupbit)) continue;
    members_.push_back(i);
    ids_.push_back(atom->tag[i]);
  }
  step_.count = members_.size();
  if (step_.count) {
    members_.resize(padded(step_.count), members_.back());
    ids_.resize(padded(step_.count), ids_.back());
  }
  step_.members = members_.data();
  step_.ids = ids_.data();
  if (averages_noise_) {
    carried_noise_.resize(6 * members_.size());
    step_.carried_noise = carried_noise_.data();
    carried_noise_step_ = -1;
  }
}

// On every step, since other fixes may change the timestep and the box at any time.
void FixBrownianEllipsoid::prepare_step() {
  step_.step = update->ntimestep;
  step_.carried_noise_is_current = carried_noise_step_ == update->ntimestep;
  carried_noise_step_ = update->ntimestep + 1;

  step_.mobility_along = update->dt / friction_along_;
  step_.mobility_across = update->dt / friction_across_;
  step_.mobility_turn = update->dt / friction_turn_;
  step_.spread_along = std::sqrt(2 * kT_ * step_.mobility_along);
  step_.spread_across = std::sqrt(2 * kT_ * step_.mobility_across);
  step_.spread_turn = std::sqrt(2 * kT_ * step_.mobility_turn);

  step_.cap_moves = cap_ > 0;
  if (step_.cap_moves) {
    step_.longest_move = step_.largest_turn = cap_;
    return;
  }
  // A longer move would jump through the potential, or past the neighbouring rank.
  step_.longest_move = finest_length_ / 2;
  for (int axis = 0; axis < domain->dimension; ++axis) {
    step_.longest_move = std::min(step_.longest_move, domain->prd[axis] / comm->procgrid[axis] / 2);
  }
  step_.largest_turn = std::isfinite(finest_length_) ? 1 : HUGE_VAL;
}

void FixBrownianEllipsoid::initial_integrate(int /*vflag*/) {
  if (!kernels_) {
    error->all(FLERR, "Fix brownian/ellipsoid is new since the last run. Leave out 'pre no'");
  }
  if (group->dynamic[igroup]) list_members();
  prepare_step();
  const BrownianOutcome outcome = kernels_->advance(step_, particles_of(lmp));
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
      update->ntimestep, atom->tag[i], std::hypot(f[0], f[1], f[2]), step_.longest_move,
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

}  // namespace ellipsoids
