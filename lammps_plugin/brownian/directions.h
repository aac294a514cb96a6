// Random directions, keyed like the noise.
#pragma once

#include "kernels/brownian/brownian_step.h"
#include "kernels/wall/outline.h"
#include "lammps.h"

namespace ellipsoids {

// Uniform on the circle or the sphere; uses the draw's last two words.
Vector random_direction(const Draw& draw, int dimension);

// Gives a unit dipole to the atoms of a group that have none. A ghost gets the same as its owner.
void orient_new_atoms(LAMMPS_NS::LAMMPS* lmp, const BrownianKernels& kernels, uint64_t seed,
                      int group_bit);

}  // namespace ellipsoids
