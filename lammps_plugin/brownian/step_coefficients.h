// What the timestep, the temperature and the box make of a Brownian step.
#pragma once

#include "brownian_options.h"
#include "support/member_list.h"

namespace ellipsoids {

// Sets the mobilities, the spreads and the largest step, for the step's guard and memory. Other
// fixes may change the timestep, the box and the particles' size at any time, so this is done on
// every step.
void size_step(LAMMPS_NS::LAMMPS* lmp, const BrownianOptions& options, double kT,
               double finest_pair_length, BrownianStep& step);

// Returns whether it has warned.
bool warn_if_limit_cuts_noise(LAMMPS_NS::LAMMPS* lmp, const BrownianStep& step);

// Rounds the members' positions to a grid as fine as doubles are at twice the box's size, and
// returns its spacing. On it, adding a move or a box length is exact, so that it does not matter on
// which step LAMMPS wraps a particle into the box.
double snap_to_grid(LAMMPS_NS::LAMMPS* lmp, const MemberList& members);

}  // namespace ellipsoids
