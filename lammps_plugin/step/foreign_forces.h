// Forces from styles that are not this plugin's. No formula is known for them, so their stiffness
// is measured: by how much the forces change over one step, against how far the particles move.
#pragma once

#include <array>
#include <vector>

#include "brownian/fix_brownian_ellipsoid.h"

namespace ellipsoids {

class ForeignForces {
 public:
  // Each atom keeps its place, orientation, force and torque from before the step.
  static constexpr int kVectorsPerAtom = 4;

  // Fading sums over the particles, for moves and for turns. With δ the change of a particle's
  // speed over a step, they are of δ² and of δ × its move. Goes to restart files as it is.
  using Sums = std::array<double, 4>;

  static bool are_present(LAMMPS_NS::LAMMPS* lmp);
  // That of a foreign or hybrid pair style, or 0.
  static double pair_range(LAMMPS_NS::LAMMPS* lmp);

  // Stiffness times mobility, averaged so that the particles count whose forces change most.
  static double relaxation_rate(const Sums& sums);

  ForeignForces(LAMMPS_NS::LAMMPS* lmp, std::vector<Vector>& before) : lmp_(lmp), before_(before) {}

  // In this order. The places are those before any fix has moved the atoms, and the forces those
  // after all fixes have added to them.
  void note_places();
  void note_forces();
  // Collective. Moves far below `length` say nothing, since forces may be rounded or may jump.
  void measure(const std::vector<FixBrownianEllipsoid*>& motions, double length, Sums& sums) const;

 private:
  LAMMPS_NS::LAMMPS* lmp_;
  std::vector<Vector>& before_;
};

}  // namespace ellipsoids
