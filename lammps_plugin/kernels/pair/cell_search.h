// Finds all pairs of particles within a distance, by sorting the particles into cells that wide.
// It needs no box: periodic images are among the particles, as ghosts.
#pragma once

#include <functional>
#include <vector>

#include "kernels/kernels.h"

namespace ellipsoids {

class CellSearch {
 public:
  using Receiver = std::function<void(const PairList& pairs)>;

  // The first `owned` particles are a rank's own. Pairs of two ghosts are left out. Every other
  // pair goes to `receive` once, some thousands at a time. If particles have a `reach` each, a pair
  // must also be within the sum of its two.
  void run(const Kernels& kernels, const Anchors& positions, int count, int owned, double radius,
           const float* reach, const Receiver& receive);

  double bytes() const;

 private:
  CellGrid sort(int dimension, const Anchors& positions, int count, double radius);

  std::vector<float> coordinates_, reach_;
  std::vector<int> unsorted_cell_, cell_, particle_, start_, found_;
};

}  // namespace ellipsoids
