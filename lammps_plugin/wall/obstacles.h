// Fixed discs or spheres, and a grid of cells that finds those near a point.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "kernels/periodic_box.h"
#include "kernels/wall/wall.h"
#include "support/arguments.h"

namespace ellipsoids {

struct Ball {
  Vector centre;
  double radius;
};

// Reads `obstacle …` or `obstacles …` into the list; false if neither comes next.
bool read_obstacles(LAMMPS_NS::LAMMPS* lmp, Arguments& arguments, std::vector<Ball>& obstacles);

class ObstacleGrid {
 public:
  // Finds obstacles, and their periodic images, up to `range` from their surface.
  ObstacleGrid(LAMMPS_NS::LAMMPS* lmp, const std::vector<Ball>& obstacles, double range);

  bool fits(const PeriodicBox& box) const;

  // Calls meet(contact) for each obstacle in range, in the order in which they were given.
  template <class Function>
  void for_contacts(const double* position, Function meet) const {
    Vector point{};
    int cell = 0;
    for (int axis = dimension_ - 1; axis >= 0; --axis) {
      point[axis] = wrapped(position[axis], axis);
      cell = cell * cells_[axis] + cell_along(point[axis], axis);
    }
    for (size_t n = first_[cell]; n < first_[cell + 1]; ++n) {
      const auto& [centre, radius] = images_[listed_[n]];
      const double x = centre[0] - point[0], y = centre[1] - point[1], z = centre[2] - point[2];
      const double r2 = x * x + y * y + z * z;
      if (r2 >= (radius + range_) * (radius + range_)) continue;
      const double r = std::sqrt(r2);
      meet(WallContact{r - radius, {x / r, y / r, z / r}, -1 / r});
    }
  }

 private:
  double wrapped(double x, int axis) const {
    const double periods = (x - box_.low[axis]) * box_.per_period[axis];
    return periods >= 0 && periods < 1 ? x : x - std::floor(periods) * box_.length[axis];
  }

  // Points beyond the grid belong to its outermost cells.
  int cell_along(double x, int axis) const {
    return std::min(std::max(0.0, (x - low_[axis]) * per_cell_[axis]), cells_[axis] - 1.0);
  }

  void add_images(const Ball& obstacle);
  void choose_cells();
  template <class Function>
  void for_cells_near(const Ball& image, Function function) const;

  int dimension_;
  double range_;
  PeriodicBox box_;
  std::vector<Ball> images_;

  Vector low_{}, per_cell_{};
  std::array<int, 3> cells_ = {1, 1, 1};
  // Cell c has the images listed_[first_[c]] up to, but not including, listed_[first_[c + 1]].
  std::vector<size_t> first_;
  std::vector<int> listed_;
};

}  // namespace ellipsoids
