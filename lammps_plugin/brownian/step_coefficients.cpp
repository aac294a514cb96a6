#include "step_coefficients.h"

#include <algorithm>
#include <cmath>

#include "comm.h"
#include "domain.h"
#include "support/lammps_compat.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

namespace {

// A longer move would jump through the potential, or past the neighbouring rank.
StepBound largest_safe_step(LAMMPS* lmp, const StepBound& guard, double finest_pair_length) {
  const Domain& domain = *lmp->domain;
  StepBound safe = {finest_pair_length / 2 + guard.length,
                    std::isfinite(finest_pair_length) ? 1 + guard.angle : HUGE_VAL};
  for (int axis = 0; axis < domain.dimension; ++axis) {
    // A shrink-wrapped box follows its particles, and may have no width at all.
    if (domain.boundary[axis][0] >= 2 || domain.boundary[axis][1] >= 2) continue;
    safe.length = std::min(safe.length, domain.prd[axis] / lmp->comm->procgrid[axis] / 2);
  }
  return safe;
}

}  // namespace

void size_step(LAMMPS* lmp, const BrownianOptions& options, double kT, double finest_pair_length,
               BrownianStep& step) {
  step.dt = lmp->update->dt;
  const double fresh = 1 - step.memory;
  step.mobility_along = fresh * step.dt / options.friction_along;
  step.mobility_across = fresh * step.dt / options.friction_across;
  step.mobility_turn = fresh * step.dt / options.friction_turn;
  const double turning_kT =
      options.rotational_diffusion ? *options.rotational_diffusion * options.friction_turn : kT;
  step.spread_along = std::sqrt(2 * kT * fresh * step.mobility_along);
  step.spread_across = std::sqrt(2 * kT * fresh * step.mobility_across);
  step.spread_turn = std::sqrt(2 * turning_kT * fresh * step.mobility_turn);

  step.cap_moves = options.limit.length > 0;
  step.largest =
      step.cap_moves ? options.limit : largest_safe_step(lmp, step.guard, finest_pair_length);
}

bool warn_if_limit_cuts_noise(LAMMPS* lmp, const BrownianStep& step) {
  if (!step.cap_moves || lmp->comm->me != 0) return false;
  const auto check = [&](const char* what, double spread, double limit) {
    if (3 * spread < limit) return false;
    lmp->error->warning(
        FLERR,
        format("Fix brownian/ellipsoid limits each {} to {:.3g}, but a typical thermal one is "
               "{:.3g}, so diffusion will be too slow. Give larger values as 'limit LENGTH "
               "ANGLE', or use a smaller timestep",
               what, limit, spread));
    return true;
  };
  const bool cuts_moves =
      check("move", std::max(step.spread_along, step.spread_across), step.largest.length);
  return check("turn", step.spread_turn, step.largest.angle) || cuts_moves;
}

double snap_to_grid(LAMMPS* lmp, const MemberList& members) {
  const Domain& domain = *lmp->domain;
  double extent = 0;
  for (int axis = 0; axis < domain.dimension; ++axis) {
    extent = std::max({extent, std::abs(domain.boxlo[axis]), std::abs(domain.boxhi[axis])});
  }
  const double spacing = std::exp2(std::ceil(std::log2(extent)) - 52);
  for (const int i : members.indices()) {
    double* x = lmp->atom->x[i];
    for (int axis = 0; axis < domain.dimension; ++axis) x[axis] -= std::remainder(x[axis], spacing);
  }
  return spacing;
}

}  // namespace ellipsoids
