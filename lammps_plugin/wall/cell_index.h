// A grid of cells that finds the fixed things near each particle, without a loop over all of them.
#pragma once

#include <cstdint>
#include <vector>

#include "kernels/periodic_box.h"
#include "kernels/wall/outline.h"
#include "kernels/wall/wall_kernels.h"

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

  // In two dimensions: from now on, passes by the particles of this outline that are clear of a
  // straight strip around their cell's things. Along a smooth wall that is most of them.
  void add_strips(const std::vector<Capsule>& things, const Outline& outline, double cutoff);

  // Calls visit(i, point, first, last) for each particle that may be within reach of something.
  // `point` is its place in the box, and first to last are the things' numbers, in rising order.
  template <class Function>
  void for_particles(const WallKernels& kernels, const Particles& particles, int count,
                     Function visit) {
    for (int n = 0, found = find(kernels, particles, count); n < found; ++n) {
      const double* x = particles.position[found_[n]];
      Vector point = {x[0], x[1], dimension_ == 3 ? x[2] : 0};
      int cell = found_cells_[n];
      if (is_border_[cell]) cell = wrap(point);
      visit(found_[n], point, listed_.data() + first_[cell], listed_.data() + first_[cell + 1]);
    }
  }

 private:
  int find(const WallKernels& kernels, const Particles& particles, int count);
  // Puts the point back into the box, and returns its cell there.
  int wrap(Vector& point) const;
  int cell_along(double x, int axis) const;
  Vector centre_of(int cell) const;
  double half_diagonal() const;
  void choose_cells(const std::vector<Capsule>& things, double finest);
  std::vector<int> cells_near(const Capsule& thing) const;

  int dimension_;
  PeriodicBox box_;
  CellTable table_ = {{}, {}, {1, 1, 1}, nullptr};
  // Cell c has the things listed_[first_[c]] up to, but not including, listed_[first_[c + 1]].
  std::vector<size_t> first_;
  std::vector<int> listed_;
  // A border cell lies beyond a periodic face. It needs a look, as do the cells that list
  // something.
  std::vector<uint8_t> is_border_, needs_look_;

  Strips strips_{};
  std::vector<int> strip_of_cell_;
  std::vector<std::array<double, 4>> strip_rows_;

  std::vector<int> found_, found_cells_;
};

}  // namespace ellipsoids
