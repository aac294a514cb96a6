// The arguments of fix brownian/ellipsoid.
#pragma once

#include "kernels/brownian_step.h"
#include "lammps.h"

namespace ellipsoids {

struct BrownianOptions {
  double kT = 0;
  uint64_t seed = 0;
  double friction_along = 0, friction_across = 0, friction_turn = 0;
  double propulsion = 0, torque = 0, force[3] = {};
  bool averages_noise = false;
  int substeps = 1;
  StepBound guard{}, limit{};  // zeros for none
};

BrownianOptions read_brownian_options(LAMMPS_NS::LAMMPS* lmp, int count, char** words);

}  // namespace ellipsoids
