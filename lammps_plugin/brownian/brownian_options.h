// The arguments of fix brownian/ellipsoid.
#pragma once

#include <optional>
#include <string>

#include "kernels/brownian/brownian_step.h"
#include "lammps.h"
#include "variables/flow.h"

namespace ellipsoids {

struct BrownianOptions {
  Setting kT, propulsion;
  uint64_t seed = 0;
  double friction_along = 0, friction_across = 0, friction_turn = 0;
  std::string pattern_file;
  bool pattern_interpolates = false;
  double torque = 0, force[3] = {};
  std::optional<FlowOptions> flow;
  double tumble_rate = 0, reverse_rate = 0;
  double stall = 0;  // 0 for the default
  std::optional<double> rotational_diffusion;
  bool averages_noise = false, asks_for_euler = false;
  double memory = 0;
  int substeps = 1;
  StepBound guard{}, limit{};  // zeros for none
  bool sets_velocities = false, orients_new_atoms = false;

  double turning_diffusion(double at_kT) const {
    return rotational_diffusion.value_or(at_kT / friction_turn);
  }
};

BrownianOptions read_brownian_options(LAMMPS_NS::LAMMPS* lmp, int count, char** words);

}  // namespace ellipsoids
