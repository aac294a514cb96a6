#pragma once

#include <array>
#include <cstdint>
#include <functional>

#include "geometry.h"

namespace pyorch {

struct Configuration {
  const double* positions;  // (count, 3), finite
  int count;
  int dimension;
  Lattice box;  // along an open axis, it should just enclose the particles
  std::array<bool, 3> periodic;
};

// Pairs as columns, few enough to stay in the first-level cache.
struct PairBatch {
  static constexpr int kCapacity = 512;
  int size = 0;
  std::array<int32_t, kCapacity> first, second;
  std::array<double, kCapacity> dx, dy, dz;  // r_second − r_first
  std::array<double, kCapacity> distance_squared;
};

// Visits each unordered pair once for each of its periodic images that is nearer than `cutoff`.
void for_each_pair(const Configuration& configuration, double cutoff,
                   const std::function<void(const PairBatch&)>& visit);

}  // namespace pyorch
