// Random changes of direction: tumbles and reversals, as Poisson events, and first directions.
//
// A reversal leaves the shape as it is, so it happens at once. A tumble draws a new direction, and
// at once makes the nearer end of the particle its head. What remains is a swing of at most 90°,
// which could put the particle into a neighbour or a wall. So it takes several steps, and stalls
// when the torque against it grows too large.
#pragma once

#include <vector>

#include "brownian_options.h"
#include "kernels/wall/outline.h"
#include "move_counts.h"
#include "repulsions.h"

namespace ellipsoids {

// Gives a random direction to the atoms of a group that have none. A ghost gets its owner's.
void orient_new_atoms(LAMMPS_NS::LAMMPS* lmp, const BrownianKernels& kernels, uint64_t seed,
                      int group_bit);

class Tumbles {
 public:
  // `targets` holds for each atom the direction that it is swinging to, or zeros. Without a tumble
  // rate it may be empty.
  Tumbles(LAMMPS_NS::LAMMPS* lmp, const BrownianOptions& options, const Repulsions& repulsions,
          std::vector<Vector>& targets)
      : lmp_(lmp), options_(options), repulsions_(repulsions), targets_(targets) {}

  // After the Brownian step, while the atoms still hold the forces that it used.
  void advance(const BrownianKernels& kernels, const Members& members, MoveCounts& counts);

 private:
  struct Pace {
    int type, mask;
    double free_turn;  // per step, in radians
    double stall;      // torque
  };

  void draw_events(const BrownianKernels& kernels, const Members& members, MoveCounts& counts);
  void reverse(int i);
  const Pace& pace_of(int i);
  void swing(int i);

  LAMMPS_NS::LAMMPS* lmp_;
  const BrownianOptions& options_;
  const Repulsions& repulsions_;
  std::vector<Vector>& targets_;
  std::vector<Chosen> draws_;
  std::vector<Pace> paces_;  // of this step: fix adapt may change the shapes
};

}  // namespace ellipsoids
