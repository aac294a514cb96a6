// What the other styles of this plugin do to a particle, as far as its motion must know.
#pragma once

#include <vector>

#include "kernels/pair/shape.h"
#include "lammps.h"

namespace ellipsoids {

class FixWallEllipsoid;
class PairEllipsoid;

class Repulsions {
 public:
  // Before each run.
  void find(LAMMPS_NS::LAMMPS* lmp);

  // The smallest width or σ0 of the pair styles; infinite without one.
  double finest_pair_length() const;

  // Pairs and walls, for an atom of this type and with this mask of groups.
  std::vector<Repeller> on(int type, int mask) const;
  // Whether such an atom meets any wall but the box's flat ones.
  bool has_obstacles_for(int mask) const;

  // Of all atoms, on a step on which LAMMPS has tallied it. Collective.
  double energy(LAMMPS_NS::LAMMPS* lmp) const;

 private:
  std::vector<PairEllipsoid*> pairs_;
  std::vector<FixWallEllipsoid*> walls_;
};

}  // namespace ellipsoids
