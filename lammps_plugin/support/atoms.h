// What every style needs of LAMMPS's atoms.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "kernels/kernels.h"
#include "lammps.h"

namespace ellipsoids {

void require_orientable_atoms(LAMMPS_NS::LAMMPS* lmp, const std::string& style);

// Why atom i's dipole cannot serve as an orientation; empty if it can.
std::string orientation_problem(LAMMPS_NS::LAMMPS* lmp, int i);

// Collective: stops unless every local atom i with is_used(i) has an orientation.
void require_orientations(LAMMPS_NS::LAMMPS* lmp, const std::function<bool(int)>& is_used);

Particles particles_of(LAMMPS_NS::LAMMPS* lmp);
PeriodicBox periodic_box_of(LAMMPS_NS::LAMMPS* lmp);

// If enabled, undoes at the end of its life whatever was added to the ghosts' forces and torques.
class GhostForceKeeper {
 public:
  GhostForceKeeper(LAMMPS_NS::LAMMPS* lmp, bool enabled);
  ~GhostForceKeeper();

 private:
  double *forces_ = nullptr, *torques_ = nullptr;
  std::vector<double> saved_forces_, saved_torques_;
};

// Collective.
const Kernels& kernels_for(LAMMPS_NS::LAMMPS* lmp);

}  // namespace ellipsoids
