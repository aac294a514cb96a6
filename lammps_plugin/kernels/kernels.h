// What the styles see of the vectorised code: plain data in, plain data out.
#pragma once

#include "brownian_step.h"
#include "particles.h"

namespace ellipsoids {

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

struct Kernels : BrownianKernels {
  const char* instruction_set;
  PairKernels in_double, in_mixed;
};

// The best kernels that this CPU runs, or those that ACTIVE_ELLIPSOIDS_ISA names.
// Throws std::runtime_error if it names none that run here.
const Kernels& select_kernels(int dimension);

}  // namespace ellipsoids
