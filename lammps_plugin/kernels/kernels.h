// What the styles see of the vectorised code: plain data in, plain data out.
#pragma once

#include "kernels/brownian/brownian_step.h"
#include "kernels/wall/wall_kernels.h"
#include "particles.h"

namespace ellipsoids {

struct IndexPair {
  int i, j;
};

struct PairList {
  int *i, *j;
  int count;
};

// Positions in single precision, an array per axis, padded.
struct Anchors {
  float* coordinate[3];
};

// A compact copy of the positions and unit orientations, which the pair loops read.
struct Poses {
  void *current, *remembered;  // PairKernels::pose_bytes for each padded particle
  double resolution;           // of the positions in mixed precision; a power of two
  Anchors anchors;
  int count;
  const double* levers;  // for each padded particle; null if `lever` holds for all
  double lever;
};

// The most that any particle has moved.
struct Motion {
  double since_pruning;  // shift + lever × turn, from the remembered pose
  double from_anchor;
};

// Told the energy of each interacting pair and the force on its first particle.
struct PairObserver {
  void (*observe)(void* context, IndexPair pair, double energy, const double* force);
  void* context;
};

struct PairOutcome {
  int interacting = 0;
  int overlapping = -1;  // the place in the list of a pair in hard overlap
};

// The loops of one interaction. `evaluator` points to the constants of a kind of pair.
struct PairLoops {
  // Keeps the pairs that may be within `margin` of interacting, and returns their number.
  int (*prune)(const void* evaluator, const Poses&, double margin, const PairList& pairs,
               const PairList& kept);
  // Adds forces and torques, unless their arrays are null.
  PairOutcome (*interact)(const void* evaluator, const Poses&, const PairList&, const Particles&,
                          const PairObserver*);
};

struct PairKernels {
  int pose_bytes;
  // Refreshes the current poses. `first` is a multiple of kPadding.
  Motion (*copy_poses)(const Particles&, int first, int last, const Poses&);
  void (*remember_poses)(const Poses&, int count);
  const PairLoops* loops;  // in the order of Interactions
};

// Particles sorted by cell, with room for kPadding more. Cells are numbered along x first.
struct CellGrid {
  const float* coordinate[3];
  const int *particle, *cell;
  const int* start;  // of each cell among the sorted particles
  int row, plane;    // cells in each
  int count, owned;
  float radius;
  const float* reach;  // unless it is null, a pair must also be within the sum of its two
};

struct Kernels : BrownianKernels, WallKernels {
  const char* instruction_set;
  int dimension;
  void (*anchor)(const Particles&, int count, const Anchors&);
  // Lists the pairs of the sorted particles from `next` on, until it has `enough` or they end.
  int (*find_pairs)(const CellGrid&, int& next, const PairList& found, int enough);
  PairKernels in_double, in_mixed;
};

// The best kernels that this CPU runs, or those that ACTIVE_ELLIPSOIDS_ISA names.
// Throws std::runtime_error if it names none that run here.
const Kernels& select_kernels(int dimension);

}  // namespace ellipsoids
