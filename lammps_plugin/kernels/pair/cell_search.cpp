#include "cell_search.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ellipsoids {

namespace {

constexpr int kPairsAtATime = 2048;

struct Interval {
  float low = HUGE_VALF, high = -HUGE_VALF;
};

// Of a padded array. Side by side, the running extremes do not wait for each other.
Interval range_of(const float* values, int count) {
  float low[kPadding], high[kPadding];
  std::fill_n(low, kPadding, HUGE_VALF);
  std::fill_n(high, kPadding, -HUGE_VALF);
  for (int first = 0; first < count; first += kPadding) {
#pragma GCC unroll 1
    for (int k = 0; k < kPadding; ++k) {
      low[k] = std::min(low[k], values[first + k]);
      high[k] = std::max(high[k], values[first + k]);
    }
  }
  return {*std::min_element(low, low + kPadding), *std::max_element(high, high + kPadding)};
}

}  // namespace

CellGrid CellSearch::sort(int dimension, const Anchors& positions, int count, double radius) {
  Interval range[3];
  for (int c = 0; c < dimension; ++c) range[c] = range_of(positions.coordinate[c], count);

  // Wider cells in a nearly empty box. An empty layer of cells surrounds the rest.
  double width = 1.001 * radius, cells[3] = {1, 1, 1};
  const double most_cells = std::min(8.0 * count + 4096, 1e9);
  for (;; width *= 1.26) {
    for (int c = 0; c < dimension; ++c) {
      // Also a coordinate that is infinite or not a number gives a finite grid.
      const double extent = std::fmin(std::abs(double(range[c].high) - range[c].low), 1e39);
      cells[c] = std::floor(extent / width) + 3;
    }
    if (cells[0] * cells[1] * cells[2] <= most_cells) break;
  }

  unsorted_cell_.assign(count, 0);
  for (int c = dimension - 1; c >= 0; --c) {
    const float* x = positions.coordinate[c];
    const double low = range[c].low, per_length = 1 / width, last = cells[c] - 3;
    const int along = cells[c];
    int* cell = unsorted_cell_.data();
    for (int i = 0; i < count; ++i) {
      cell[i] = cell[i] * along + 1 + int(std::min(last, (x[i] - low) * per_length));
    }
  }

  // A counting sort. start_[cell + 1] serves as the cell's next free slot, and ends as its end.
  start_.assign(size_t(cells[0] * cells[1] * cells[2]) + 2, 0);
  for (const int cell : unsorted_cell_) ++start_[cell + 2];
  std::partial_sum(start_.begin(), start_.end(), start_.begin());
  const size_t room = size_t(count) + kPadding;
  cell_.resize(room);
  particle_.resize(room);
  coordinates_.resize(dimension * room);
  for (int i = 0; i < count; ++i) {
    const int cell = unsorted_cell_[i], slot = start_[cell + 1]++;
    cell_[slot] = cell;
    particle_[slot] = i;
  }

  CellGrid grid{};
  for (int c = 0; c < dimension; ++c) {
    float* sorted = &coordinates_[c * room];
    for (int slot = 0; slot < count; ++slot)
      sorted[slot] = positions.coordinate[c][particle_[slot]];
    grid.coordinate[c] = sorted;
  }
  grid.particle = particle_.data();
  grid.cell = cell_.data();
  grid.start = start_.data();
  grid.row = cells[0];
  grid.plane = cells[0] * cells[1];
  grid.count = count;
  grid.radius = radius;
  return grid;
}

void CellSearch::run(const Kernels& kernels, const Anchors& positions, int count, int owned,
                     double radius, const float* reach, const Receiver& receive) {
  if (owned == 0 || !(radius > 0)) return;
  CellGrid grid = sort(kernels.dimension, positions, count, radius);
  grid.owned = owned;
  if (reach) {
    reach_.resize(particle_.size());
    for (int slot = 0; slot < count; ++slot) reach_[slot] = reach[particle_[slot]];
    grid.reach = reach_.data();
  }
  // The last particle of a turn may find all others.
  const size_t room = size_t(count) + kPairsAtATime + kPadding;
  found_.resize(2 * room);
  PairList pairs = {found_.data(), found_.data() + room, 0};
  for (int next = 0; next < count;) {
    pairs.count = kernels.find_pairs(grid, next, pairs, kPairsAtATime);
    receive(pairs);
  }
}

double CellSearch::bytes() const {
  return sizeof(float) * (coordinates_.capacity() + reach_.capacity()) +
         sizeof(int) * (unsorted_cell_.capacity() + cell_.capacity() + particle_.capacity() +
                        start_.capacity() + found_.capacity());
}

}  // namespace ellipsoids
