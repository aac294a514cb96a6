// What fix brownian/ellipsoid sees of its vectorised code: plain data in, plain data out.
#pragma once

#include <cstdint>

#include "particles.h"

namespace ellipsoids {

struct BrownianStep {
  uint64_t seed, step;
  // Per step: a mobility is dt/γ, and a spread is √(2 kT dt/γ).
  double mobility_along, mobility_across, mobility_turn;
  double spread_along, spread_across, spread_turn;
  double propulsion, external_force[3], external_torque;
  double longest_move, largest_turn;
  bool cap_moves;  // shorten a move that exceeds them, instead of refusing it
  double grid;     // moves are rounded to a multiple of this power of two; 0 for none

  const int* members;
  const uint32_t* ids;  // of the members
  int count;

  // Leimkuhler–Matthews only: room for six numbers per padded member, and whether they hold
  // this step's noise from the call before.
  float* carried_noise;
  bool carried_noise_is_current;
};

struct BrownianOutcome {
  double longest_move = 0;
  int refused = -1;  // a particle left in place: its move was too large, or not a number
};

struct BrownianKernels {
  BrownianOutcome (*advance)(const BrownianStep&, const Particles&);
};

}  // namespace ellipsoids
