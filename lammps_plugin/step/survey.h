// Reads from a running LAMMPS the conditions on which the step depends. Whatever it finds is the
// same on any number of ranks.
#pragma once

#include <vector>

#include "brownian/fix_brownian_ellipsoid.h"
#include "feedback.h"
#include "limits.h"

namespace ellipsoids {

class Survey {
 public:
  // What it keeps of earlier steps. Goes to restart files as it is.
  struct History {
    Peak propulsion, shear_rate, flow_speed, alignment;
    Crowding crowding;
  };

  Survey(LAMMPS_NS::LAMMPS* lmp, History& history) : lmp_(lmp), history_(history) {}

  // Both are collective. The first adds nothing to the history that the last step did not, so that
  // the path does not depend on where runs begin. The second returns whether anything has changed.
  void start_run();
  bool after_step();

  const Conditions& conditions() const { return conditions_; }
  const std::vector<FixBrownianEllipsoid*>& motions() const { return motions_; }
  // Parallel to conditions().kinds.
  const std::vector<FixBrownianEllipsoid*>& motion_of_kind() const { return motion_of_kind_; }
  double particles() const { return particles_; }

 private:
  void find_kinds();
  void measure_crowding();
  bool read_settings();

  LAMMPS_NS::LAMMPS* lmp_;
  History& history_;
  Repulsions repulsions_;
  std::vector<FixBrownianEllipsoid*> motions_, motion_of_kind_;
  Conditions conditions_;
  double particles_ = 0;
};

}  // namespace ellipsoids
