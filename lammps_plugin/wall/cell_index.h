// A grid of cells that finds the fixed things near each particle, without a loop over all of them.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "kernels/periodic_box.h"
#include "kernels/wall/outline.h"

namespace ellipsoids {

// The points within `reach` of a line. A ball has both ends in one place.
struct Capsule {
  Vector from, to;
  double reach;
};

// The shifts by whole periods that bring a part of the capsule into the box. There are none if it
// is so large that it spans the box many times.
std::vector<Vector> shifts_into_box(const Capsule& capsule, const PeriodicBox& box, int dimension);

class CellIndex {
 public:
  // The cells' edge is `finest`, or more where they would take too much memory.
  CellIndex(const std::vector<Capsule>& things, const PeriodicBox& box, int dimension,
            double finest);

  // Calls visit(i, point, first, last) for each particle that may be within reach of something.
  // `point` is its place in the box, and first to last are the things' numbers, in rising order.
  template <class Function>
  void for_particles(const double (*positions)[3], int count, Function visit) {
    const int found = dimension_ == 2 ? sift<2>(positions, count) : sift<3>(positions, count);
    for (int n = 0; n < found; ++n) {
      const int i = sifted_[n];
      Vector point{};
      for (int axis = 0; axis < dimension_; ++axis) point[axis] = wrapped(positions[i][axis], axis);
      const int cell = dimension_ == 2 ? cell_of<2>(point.data()) : cell_of<3>(point.data());
      visit(i, point, listed_.data() + first_[cell], listed_.data() + first_[cell + 1]);
    }
  }

 private:
  double wrapped(double x, int axis) const {
    const double periods = (x - box_.low[axis]) * box_.per_period[axis];
    return periods >= 0 && periods < 1 ? x : x - std::floor(periods) * box_.length[axis];
  }

  // Points beyond the grid belong to its outermost cells.
  int cell_along(double x, int axis) const {
    return std::min(std::max(0.0, (x - low_[axis]) * per_cell_[axis]), last_[axis]);
  }

  template <int Dim>
  int cell_of(const double* x) const {
    const int row = Dim == 2 ? 0 : cell_along(x[2], 2) * cells_[1];
    return (row + cell_along(x[1], 1)) * cells_[0] + cell_along(x[0], 0);
  }

  // Most particles are far from everything. This loop passes them by without a branch.
  template <int Dim>
  int sift(const double (*positions)[3], int count) {
    sifted_.resize(count);
    int* const __restrict sifted = sifted_.data();
    int found = 0;
    for (int i = 0; i < count; ++i) {
      sifted[found] = i;
      found += needs_look_[cell_of<Dim>(positions[i])];
    }
    return found;
  }

  void choose_cells(const std::vector<Capsule>& things, double finest);
  std::vector<int> cells_near(const Capsule& thing) const;

  int dimension_;
  PeriodicBox box_;
  Vector low_{}, per_cell_{}, last_{};
  std::array<int, 3> cells_ = {1, 1, 1};
  // Cell c has the things listed_[first_[c]] up to, but not including, listed_[first_[c + 1]].
  std::vector<size_t> first_;
  std::vector<int> listed_;
  // 1 for the cells that list something, and for those beyond a periodic face.
  std::vector<uint8_t> needs_look_;
  std::vector<int> sifted_;
};

}  // namespace ellipsoids
