#include "obstacles.h"

#include <cmath>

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

bool Obstacles::read(LAMMPS* lmp, Arguments& arguments) {
  if (arguments.take("obstacle")) {
    read_one(lmp, arguments, given_);
  } else if (!arguments.take("obstacles")) {
    return false;
  } else if (arguments.choice("obstacles", "file", "lattice")) {
    read_lattice(lmp, arguments, given_);
  } else {
    read_file(lmp, arguments.word("the obstacle file"), given_);
  }
  return true;
}

void Obstacles::fit_to_box(LAMMPS* lmp, double range) {
  if (empty()) return;
  range_ = range;
  images_.clear();
  const PeriodicBox box = periodic_box_of(lmp);
  const int dimension = lmp->domain->dimension;
  std::vector<Capsule> reaches;
  for (const auto& [centre, radius] : given_) {
    const double reach = radius + range;
    const std::vector<Vector> shifts = shifts_into_box({centre, centre, reach}, box, dimension);
    if (shifts.empty()) {
      stop(lmp, FLERR,
           format("An obstacle of radius {:.4g} reaches across the periodic box many times. Give "
                  "its radius in the units of the box",
                  radius));
    }
    for (const Vector& shift : shifts) {
      images_.push_back({centre + shift, radius});
      reaches.push_back({centre + shift, centre + shift, reach});
    }
  }
  index_.emplace(reaches, box, dimension, range);
}

}  // namespace ellipsoids
