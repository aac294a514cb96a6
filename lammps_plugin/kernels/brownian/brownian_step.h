// What fix brownian/ellipsoid sees of the vectorised code: plain data in, plain data out.
#pragma once

#include <cstdint>

#include "kernels/particles.h"
#include "kernels/periodic_box.h"
#include "kernels/variables/variable_kernels.h"

namespace ellipsoids {

// The particles that one fix moves, in rising order. Both lists are padded.
struct Members {
  const int* index;
  const uint32_t* ids;
  int count;
};

// A length and an angle that bound a step.
struct StepBound {
  double length, angle;
};

// How a flow carries and turns each padded member, per unit of time. Null stands for zeros.
struct Advection {
  const double* velocity[3];
  const double* spin[3];
};

struct BrownianStep {
  uint64_t seed, step;
  int substeps;  // the noise is that of this many shorter steps together
  double dt;
  // Per step: a mobility is dt/γ, and a spread is √(2 kT dt/γ). Both are times 1 − memory.
  double mobility_along, mobility_across, mobility_turn;
  double spread_along, spread_across, spread_turn;
  double propulsion, external_force[3], external_torque;
  const double* propulsions;  // one for each padded member, in place of `propulsion`; or null
  StepBound guard;            // of the deterministic part; zeros for none
  StepBound largest;          // of the whole step
  bool cap_moves;             // shorten a step that exceeds `largest`, instead of refusing it
  double grid;                // moves are rounded to a multiple of this power of two; 0 for none

  Advection advection;

  // The share of its last move and turn that a particle keeps. `last_moves` has a row of 3 numbers
  // for each particle in two dimensions, and of 6 in three. They are divided by √dt, so that a
  // thermal move keeps the right size when dt changes.
  double memory;
  double* last_moves;

  // Leimkuhler–Matthews only: room for six numbers per padded member, and whether they hold
  // this step's noise from the call before.
  float* carried_noise;
  bool carried_noise_is_current;
};

struct BrownianOutcome {
  int refused = -1;  // a particle left in place: its move was too large, or not a number
  int guarded = 0;   // how many moves the guard scaled down
};

// Each use of random numbers has streams of its own. The noise has 0 and 1.
constexpr uint32_t kEventStream = 2, kOrientationStream = 3;

// Picks each member whose first random word, as a fraction of 2³², may be below `chance`.
struct RandomChoice {
  uint64_t seed, step;
  uint32_t stream;
  double chance;
};

// A member that was picked, with its four random words.
struct Chosen {
  int index;  // of the particle
  uint32_t words[4];
};

struct BrownianKernels : VariableKernels {
  BrownianOutcome (*advance)(const BrownianStep&, const Members&, const Particles&);
  // Returns how many members it picked.
  int (*choose_members)(const RandomChoice&, const Members&, Chosen* picked);
};

}  // namespace ellipsoids
