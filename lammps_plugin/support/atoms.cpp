#include "atoms.h"

#include <algorithm>
#include <stdexcept>

#include "atom.h"
#include "deferred_error.h"
#include "domain.h"
#include "lammps_compat.h"

using LAMMPS_NS::LAMMPS;

namespace ellipsoids {

namespace {
template <int Width>
auto rows(double** array) {
  return reinterpret_cast<double (*)[Width]>(array ? array[0] : nullptr);
}
}  // namespace

void require_orientable_atoms(LAMMPS* lmp, const std::string& style) {
  if (lmp->atom->mu_flag && lmp->atom->torque_flag) return;
  stop(lmp, FLERR,
       style + " needs atoms with a dipole and a torque. Use 'atom_style hybrid sphere dipole'");
}

std::string orientation_problem(LAMMPS* lmp, int i) {
  const double* mu = lmp->atom->mu[i];
  const double length2 = mu[0] * mu[0] + mu[1] * mu[1] + mu[2] * mu[2];
  const char* problem = nullptr;
  if (length2 < 1e-36) {
    problem = "has zero orientation";
  } else if (!(length2 < 1e36)) {
    problem = "has an orientation that is huge or not a number";
  } else if (lmp->domain->dimension == 2 && mu[2] * mu[2] > 1e-20 * length2) {
    problem = "has an orientation with a z component, in two dimensions";
  } else {
    return "";
  }
  return "Atom " + std::to_string(lmp->atom->tag[i]) + " " + problem +
         ". The orientation is the direction of the dipole mu: set it in the data file, or with "
         "'set group all dipole/random SEED 1.0'. For atoms that appear during a run, add 'orient "
         "random' to "
         "fix brownian/ellipsoid";
}

void require_orientations(LAMMPS* lmp, const std::function<bool(int)>& is_used) {
  DeferredError fault(lmp);
  for (int i = 0; i < lmp->atom->nlocal; ++i) {
    if (is_used(i)) fault.record(orientation_problem(lmp, i));
  }
  fault.raise();
}

Particles particles_of(LAMMPS* lmp) {
  const LAMMPS_NS::Atom& atom = *lmp->atom;
  return {rows<3>(atom.x), rows<4>(atom.mu), rows<3>(atom.f), rows<3>(atom.torque)};
}

PeriodicBox periodic_box_of(LAMMPS* lmp) {
  const LAMMPS_NS::Domain& domain = *lmp->domain;
  PeriodicBox box{};
  for (int axis = 0; axis < domain.dimension; ++axis) {
    box.low[axis] = domain.boxlo[axis];
    box.length[axis] = domain.prd[axis];
    box.per_period[axis] = domain.periodicity[axis] ? 1 / domain.prd[axis] : 0;
  }
  return box;
}

GhostForceKeeper::GhostForceKeeper(LAMMPS* lmp, bool enabled) {
  const LAMMPS_NS::Atom& atom = *lmp->atom;
  if (!enabled || atom.nghost == 0) return;
  forces_ = atom.f[atom.nlocal];
  torques_ = atom.torque[atom.nlocal];
  saved_forces_.assign(forces_, forces_ + 3 * atom.nghost);
  saved_torques_.assign(torques_, torques_ + 3 * atom.nghost);
}

GhostForceKeeper::~GhostForceKeeper() {
  std::copy(saved_forces_.begin(), saved_forces_.end(), forces_);
  std::copy(saved_torques_.begin(), saved_torques_.end(), torques_);
}

const Kernels& kernels_for(LAMMPS* lmp) {
  DeferredError fault(lmp);
  try {
    select_kernels(lmp->domain->dimension);
  } catch (const std::runtime_error& problem) {
    fault.record(problem.what());
  }
  fault.raise();
  return select_kernels(lmp->domain->dimension);
}

}  // namespace ellipsoids
