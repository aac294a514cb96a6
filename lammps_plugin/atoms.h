// What every style needs of LAMMPS's atoms.
#pragma once

#include <functional>
#include <string>

#include "kernels/kernels.h"
#include "lammps.h"

namespace ellipsoids {

void require_orientable_atoms(LAMMPS_NS::LAMMPS* lmp, const std::string& style);

// Why atom i's dipole cannot serve as an orientation; empty if it can.
std::string orientation_problem(LAMMPS_NS::LAMMPS* lmp, int i);

// Collective: stops unless every local atom i with is_used(i) has an orientation.
void require_orientations(LAMMPS_NS::LAMMPS* lmp, const std::function<bool(int)>& is_used);

Particles particles_of(LAMMPS_NS::LAMMPS* lmp);

// Collective.
const Kernels& kernels_for(LAMMPS_NS::LAMMPS* lmp);

}  // namespace ellipsoids
