#pragma once

#include <array>

#include "geometry.h"

namespace pyorch {

// A bump that is confocal with the particle. With ℓ the mean distance to the two foci,
//   f = height · exp(−1/(1 − t²)),   t = (ℓ − focal_distance)/(reach − focal_distance) < 1.
struct Weight {
  double focal_distance, reach, height;
};

// Indices wrap around, so an open axis must be long enough to hold every weight.
struct Grid {
  Lattice cell;  // from one point to the next
  std::array<long, 3> points;
};

// Consecutive layers of a grid along its last axis: y in two dimensions, z in three.
struct Slab {
  float* values;  // [row of points along x, channel, x]
  long first_layer, layers;
};

// Channels: 1, then u, then the components of √(d/(d−1))·(u⊗u − 1/d) in an orthonormal basis.
constexpr int channel_count(int dimension) {
  return dimension == 2 ? 5 : 9;
}

// Adds every particle's weight, times its value in each channel, to the slab. `weights` has the
// three numbers of a Weight for each particle.
void add_weights(const double* positions, const double* orientations, long count, int dimension,
                 const double* weights, const Grid& grid, const Slab& slab);

}  // namespace pyorch
