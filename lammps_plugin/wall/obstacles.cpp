#include "obstacles.h"

#include <numeric>

#include "domain.h"
#include "lattice.h"
#include "support/atoms.h"
#include "support/lammps_compat.h"
#include "support/table_file.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

namespace {

void read_one(LAMMPS* lmp, Arguments& arguments, std::vector<Ball>& obstacles) {
  Ball& obstacle = obstacles.emplace_back();
  for (double& coordinate : obstacle.centre) coordinate = arguments.number("the obstacle's centre");
  if (lmp->domain->dimension == 2 && obstacle.centre[2] != 0) {
    arguments.reject_last("z must be 0 in two dimensions");
  }
  obstacle.radius = arguments.positive("the obstacle's radius");
}

void read_file(LAMMPS* lmp, const std::string& path, std::vector<Ball>& obstacles) {
  TableFile file(lmp, path, "An obstacle file has a line 'x y z radius' for each obstacle");
  if (!file.next_line()) file.reject("it has no obstacles");
  do {
    const std::vector<std::string>& words = file.words();
    if (words.size() != 4) file.reject(format("expected 4 numbers, found {}", words.size()));
    Ball& obstacle = obstacles.emplace_back();
    for (int axis = 0; axis < 3; ++axis) obstacle.centre[axis] = file.number(words[axis]);
    obstacle.radius = file.number(words[3]);
    if (obstacle.radius <= 0) file.reject("the radius must be greater than 0");
    if (lmp->domain->dimension == 2 && obstacle.centre[2] != 0) {
      file.reject("z must be 0 in two dimensions");
    }
  } while (file.next_line());
}

// A site on a periodic face counts once, on the low side.
bool is_in_box(const Domain& domain, const Vector& site) {
  for (int axis = 0; axis < domain.dimension; ++axis) {
    const double slack = 1e-7 * domain.prd[axis];
    const double high = domain.boxhi[axis] + (domain.periodicity[axis] ? -slack : slack);
    if (site[axis] < domain.boxlo[axis] - slack || site[axis] > high) return false;
  }
  return true;
}

void read_lattice(LAMMPS* lmp, Arguments& arguments, std::vector<Ball>& obstacles) {
  const Domain& domain = *lmp->domain;
  Lattice& lattice = *domain.lattice;
  if (lattice.nbasis == 0) arguments.reject_last("give a lattice command before this fix");
  const double radius = arguments.positive("the obstacles' radius");

  Vector low = {HUGE_VAL, HUGE_VAL, HUGE_VAL}, high = {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
  for (int corner = 0; corner < 8; ++corner) {
    const auto at = [&](int axis) {
      return (corner >> axis & 1 ? domain.boxhi : domain.boxlo)[axis];
    };
    lattice.bbox(1, at(0), at(1), at(2), low[0], low[1], low[2], high[0], high[1], high[2]);
  }
  Vector span = {1, 1, 1}, first{};
  for (int axis = 0; axis < domain.dimension; ++axis) {
    first[axis] = std::floor(low[axis]) - 1;
    span[axis] = std::ceil(high[axis]) - first[axis] + 1;
  }
  if (span[0] * span[1] * span[2] * lattice.nbasis > 1e8) {
    arguments.reject_last("the lattice has too many sites in the box");
  }

  const size_t before = obstacles.size();
  const int nx = span[0], ny = span[1], nz = span[2];
  for (int n = 0; n < nx * ny * nz; ++n) {
    const std::array<int, 3> cell = {n % nx, n / nx % ny, n / nx / ny};
    for (int b = 0; b < lattice.nbasis; ++b) {
      Vector site{};
      for (int axis = 0; axis < 3; ++axis) {
        site[axis] = first[axis] + cell[axis] + lattice.basis[b][axis];
      }
      lattice.lattice2box(site[0], site[1], site[2]);
      if (domain.dimension == 2) site[2] = 0;
      if (is_in_box(domain, site)) obstacles.push_back({site, radius});
    }
  }
  if (obstacles.size() == before) arguments.reject_last("the lattice has no site in the box");
}

}  // namespace

bool read_obstacles(LAMMPS* lmp, Arguments& arguments, std::vector<Ball>& obstacles) {
  if (arguments.take("obstacle")) {
    read_one(lmp, arguments, obstacles);
  } else if (!arguments.take("obstacles")) {
    return false;
  } else if (arguments.choice("obstacles", "file", "lattice")) {
    read_lattice(lmp, arguments, obstacles);
  } else {
    read_file(lmp, arguments.word("the obstacle file"), obstacles);
  }
  return true;
}

ObstacleGrid::ObstacleGrid(LAMMPS* lmp, const std::vector<Ball>& obstacles, double range)
    : dimension_(lmp->domain->dimension), range_(range), box_(periodic_box_of(lmp)) {
  if (lmp->domain->triclinic) {
    stop(lmp, FLERR, "The obstacles of fix wall/ellipsoid need an orthogonal box");
  }
  const double per_shortest_period = *std::max_element(box_.per_period, box_.per_period + 3);
  for (const Ball& obstacle : obstacles) {
    if ((obstacle.radius + range) * per_shortest_period > 10) {
      stop(lmp, FLERR,
           format("An obstacle of radius {:.4g} reaches across the periodic box many times. Give "
                  "its radius in the units of the box",
                  obstacle.radius));
    }
    add_images(obstacle);
  }
  choose_cells();

  first_.assign(size_t(cells_[0]) * cells_[1] * cells_[2] + 1, 0);
  for (const Ball& image : images_) for_cells_near(image, [&](int cell) { ++first_[cell + 1]; });
  std::partial_sum(first_.begin(), first_.end(), first_.begin());
  listed_.resize(first_.back());
  std::vector<size_t> next = first_;
  for (size_t n = 0; n < images_.size(); ++n) {
    for_cells_near(images_[n], [&](int cell) { listed_[next[cell]++] = n; });
  }
}

bool ObstacleGrid::fits(const PeriodicBox& box) const {
  for (int axis = 0; axis < dimension_; ++axis) {
    if (box.per_period[axis] != box_.per_period[axis]) return false;
    if (box.per_period[axis] > 0 && box.low[axis] != box_.low[axis]) return false;
  }
  return true;
}

// Adds the images that reach into the box.
void ObstacleGrid::add_images(const Ball& obstacle) {
  const size_t first = images_.size();
  images_.push_back(obstacle);
  const double reach = obstacle.radius + range_;
  for (int axis = 0; axis < dimension_; ++axis) {
    if (box_.per_period[axis] == 0) continue;
    const double centre = wrapped(obstacle.centre[axis], axis), length = box_.length[axis];
    const int farthest = std::ceil(reach / length);
    for (size_t n = first, end = images_.size(); n < end; ++n) {
      images_[n].centre[axis] = centre;
      for (int shift = -farthest; shift <= farthest; ++shift) {
        Ball image = images_[n];
        image.centre[axis] += shift * length;
        const double from_middle = std::abs(image.centre[axis] - box_.low[axis] - length / 2);
        if (shift != 0 && from_middle < length / 2 + reach) images_.push_back(image);
      }
    }
  }
}

// Covers the obstacles with cells so small that most points have one obstacle to test, or none.
void ObstacleGrid::choose_cells() {
  Vector extent{};
  for (int axis = 0; axis < dimension_; ++axis) {
    double low = HUGE_VAL, high = -HUGE_VAL;
    for (const Ball& image : images_) {
      low = std::min(low, image.centre[axis] - image.radius - 2 * range_);
      high = std::max(high, image.centre[axis] + image.radius + 2 * range_);
    }
    low_[axis] = low;
    extent[axis] = high - low;
  }
  const auto count_along = [&](int axis, double edge) { return std::ceil(extent[axis] / edge); };
  const double most = std::clamp(32.0 * images_.size(), 4096.0, 16e6);
  double edge = range_;
  while (count_along(0, edge) * count_along(1, edge) * std::max(1.0, count_along(2, edge)) > most) {
    edge *= 1.2;
  }
  for (int axis = 0; axis < dimension_; ++axis) {
    cells_[axis] = std::max(1.0, count_along(axis, edge));
    per_cell_[axis] = 1 / edge;
  }
}

template <class Function>
void ObstacleGrid::for_cells_near(const Ball& image, Function function) const {
  std::array<int, 3> from{}, to{};
  for (int axis = 0; axis < dimension_; ++axis) {
    from[axis] = cell_along(image.centre[axis] - image.radius - range_, axis);
    to[axis] = cell_along(image.centre[axis] + image.radius + range_, axis);
  }
  for (int z = from[2]; z <= to[2]; ++z) {
    for (int y = from[1]; y <= to[1]; ++y) {
      for (int x = from[0]; x <= to[0]; ++x) function((z * cells_[1] + y) * cells_[0] + x);
    }
  }
}

}  // namespace ellipsoids
