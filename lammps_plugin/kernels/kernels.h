// What the styles see of the vectorised code: plain data in, plain data out.
#pragma once

#include <cstdint>

namespace ellipsoids {

// Per-particle arrays, in LAMMPS's layout.
struct Particles {
  double (*position)[3];
  double (*orientation)[4];  // any length; the fourth number is not used
  double (*force)[3];
  double (*torque)[3];
};

// Lists of particles and of pairs are padded to a multiple of this by repeating their last entry.
constexpr int kPadding = 16;
constexpr int padded(int count) {
  return (count + kPadding - 1) / kPadding * kPadding;
}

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

struct IndexPair {
  int i, j;
};

// One kind of pair; gayberne_wca.h has the formulas.
struct PairCoefficients {
  double epsilon, sigma0, nu, mu;
  double width2;  // (b_i² + b_j²)/2
  double chi_i, chi_j, well_chi_i, well_chi_j;
};

// A compact copy of the positions and unit orientations, which the pair loops read.
struct Poses {
  void *current, *remembered;  // Kernels::pose_bytes for each padded particle
  double resolution;           // of the positions in mixed precision; a power of two
};

// Told the energy of each interacting pair and the force on its first particle.
struct PairObserver {
  void (*observe)(void* context, IndexPair pair, double energy, const double* force);
  void* context;
};

struct PairKernels {
  int pose_bytes;
  // Refreshes the poses. Returns the largest shift + lever × turn since they were remembered, or
  // remembers them.
  double (*copy_poses)(const Particles&, int count, const Poses&, double lever, bool remember);
  // Keeps the pairs that may be within `margin` of interacting, and returns their number.
  int (*prune)(const PairCoefficients&, const Poses&, double margin, const IndexPair* pairs,
               int count, IndexPair* kept);
  // Adds forces and torques. Returns the index of a pair in hard overlap, or -1.
  int (*interact)(const PairCoefficients&, const Poses&, const IndexPair* pairs, int count,
                  const Particles&, const PairObserver*);
};

struct Kernels {
  const char* instruction_set;
  BrownianOutcome (*advance)(const BrownianStep&, const Particles&);
  PairKernels in_double, in_mixed;
};

// The best kernels that this CPU runs, or those that ACTIVE_ELLIPSOIDS_ISA names.
// Throws std::runtime_error if it names none that run here.
const Kernels& select_kernels(int dimension);

}  // namespace ellipsoids
