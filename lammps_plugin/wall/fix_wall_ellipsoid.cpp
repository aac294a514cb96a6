#include "fix_wall_ellipsoid.h"

#include <cmath>

#include "atom.h"
#include "domain.h"
#include "support/atoms.h"
#include "support/lammps_compat.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

FixWallEllipsoid::FixWallEllipsoid(LAMMPS* lmp, int count, char** words)
    : Fix(lmp, count, words), fault_(lmp) {
  require_orientable_atoms(lmp, "Fix wall/ellipsoid");
  Arguments arguments(lmp,
                      "fix ID group wall/ellipsoid epsilon sigma0 a b "
                      "[xlo|xhi|ylo|yhi|zlo|zhi POSITION|EDGE]... [cavity cx cy cz radius] "
                      "[obstacle x y z radius]... [obstacles file FILE] [obstacles lattice RADIUS]",
                      count, words, 3);
  potential_.epsilon = arguments.positive("epsilon");
  potential_.sigma0 = arguments.positive("sigma0");
  potential_.shape = arguments.shape();
  if (arguments.done()) arguments.word("a face, a cavity or an obstacle");
  while (!arguments.done()) {
    if (!cavity_ && arguments.take("cavity")) {
      read_cavity(arguments);
    } else if (!read_plane(arguments) && !read_obstacles(lmp, arguments, obstacles_)) {
      arguments.reject_next();
    }
  }
  scalar_flag = vector_flag = extscalar = extvector = global_freq = 1;
  size_vector = kSums - kForce;
  energy_global_flag = virial_global_flag = virial_peratom_flag = 1;
  dynamic_group_allow = 1;
}

bool FixWallEllipsoid::read_plane(Arguments& arguments) {
  for (int axis = 0; axis < 3; ++axis) {
    for (const bool is_high : {false, true}) {
      if (!arguments.take(std::string(1, "xyz"[axis]) + (is_high ? "hi" : "lo"))) continue;
      if (axis >= domain->dimension) arguments.reject_last("two dimensions have no z walls");
      if (domain->periodicity[axis]) {
        arguments.reject_last("this direction is periodic; make it 'f' in the boundary command");
      }
      const double edge = is_high ? domain->boxhi[axis] : domain->boxlo[axis];
      const double position =
          arguments.take("EDGE") ? edge : arguments.number("the wall's position");
      planes_.push_back({axis, is_high, position});
      return true;
    }
  }
  return false;
}

void FixWallEllipsoid::read_cavity(Arguments& arguments) {
  Ball cavity{};
  for (double& coordinate : cavity.centre) coordinate = arguments.number("the cavity's centre");
  cavity.radius = arguments.positive("the radius");
  if (cavity.radius <= potential_.range()) {
    arguments.reject_last(
        format("the radius must exceed the wall's range, {:.4g}", potential_.range()));
  }
  for (int axis = 0; axis < domain->dimension; ++axis) {
    const double slack = 1e-12 * domain->prd[axis];
    if (cavity.centre[axis] - cavity.radius < domain->boxlo[axis] - slack ||
        cavity.centre[axis] + cavity.radius > domain->boxhi[axis] + slack) {
      arguments.reject_last("the cavity must lie inside the box");
    }
  }
  cavity_ = cavity;
}

int FixWallEllipsoid::setmask() {
  return FixConst::POST_FORCE | FixConst::MIN_POST_FORCE;
}

void FixWallEllipsoid::init() {
  if (utils::strmatch(update->integrate_style, "^respa")) {
    stop(lmp, FLERR, "Fix wall/ellipsoid needs 'run_style verlet'");
  }
}

void FixWallEllipsoid::setup(int vflag) {
  require_orientations(lmp, [&](int i) { return atom->mask[i] & groupbit; });
  post_force(vflag);
}

void FixWallEllipsoid::min_setup(int vflag) {
  setup(vflag);
}

void FixWallEllipsoid::min_post_force(int vflag) {
  post_force(vflag);
}

void FixWallEllipsoid::post_force(int vflag) {
  v_init(vflag);
  sums_ = {};
  repel_from_planes();
  repel_from_cavity();
  if (!obstacles_.empty()) repel_from_obstacles();
  fault_.raise_if_due();
}

void FixWallEllipsoid::repel_from_planes() {
  const double range = potential_.range();
  const auto* position = particles_of(lmp).position;
  for (const Plane plane : planes_) {
    const double outward = plane.is_high ? 1 : -1;
    Vector normal{};
    normal[plane.axis] = outward;
    for (int i = 0, count = atom->nlocal; i < count; ++i) {
      const double distance = outward * (plane.position - position[i][plane.axis]);
      if (distance < range)
        repel(i, {distance, normal, 0}, kFaces + 2 * plane.axis + plane.is_high);
    }
  }
}

void FixWallEllipsoid::repel_from_cavity() {
  if (!cavity_) return;
  const auto [centre, radius] = *cavity_;
  const double clear = radius - potential_.range();
  const auto* position = particles_of(lmp).position;
  const bool is_flat = domain->dimension == 2;
  for (int i = 0, count = atom->nlocal; i < count; ++i) {
    const double x = position[i][0] - centre[0], y = position[i][1] - centre[1];
    const double z = is_flat ? 0 : position[i][2] - centre[2], r2 = x * x + y * y + z * z;
    if (r2 <= clear * clear) continue;
    const double r = std::sqrt(r2);
    repel(i, {radius - r, {x / r, y / r, z / r}, 1 / r}, kCavity);
  }
}

void FixWallEllipsoid::repel_from_obstacles() {
  if (!grid_ || !grid_->fits(periodic_box_of(lmp))) {
    grid_.emplace(lmp, obstacles_, potential_.range());
  }
  const auto* position = particles_of(lmp).position;
  for (int i = 0, count = atom->nlocal; i < count; ++i) {
    grid_->for_contacts(position[i], [&](const WallContact& wall) { repel(i, wall, kObstacles); });
  }
}

void FixWallEllipsoid::repel(int i, const WallContact& wall, int normal_sum) {
  if (!(atom->mask[i] & groupbit)) return;
  const double* mu = atom->mu[i];
  const double scale = 1 / std::sqrt(mu[0] * mu[0] + mu[1] * mu[1] + mu[2] * mu[2]);
  const WallInteraction result = potential_(wall, {scale * mu[0], scale * mu[1], scale * mu[2]});
  if (result.overlaps) {
    fault_.record(format(
        "Atom {} is in or beyond a wall{} of fix {} at step {}. Start every particle clear of the "
        "walls; or, if they were, use a smaller timestep or a larger epsilon",
        atom->tag[i], normal_sum == kObstacles ? " (an obstacle)" : "", id, update->ntimestep));
    return;
  }
  const Vector &force = result.force, &normal = wall.normal;
  sums_[kEnergy] += result.energy;
  for (int c = 0; c < 3; ++c) {
    atom->f[i][c] += force[c];
    atom->torque[i][c] += result.torque[c];
    sums_[kForce + c] -= force[c];
    sums_[normal_sum] -= force[c] * normal[c];
  }
  if (!evflag) return;
  // As for LAMMPS's own walls, the arm runs from the nearest point of the wall to the particle.
  const auto term = [&](int arm, int c) { return -wall.distance * normal[arm] * force[c]; };
  double tensor[] = {term(0, 0), term(1, 1), term(2, 2), term(0, 1), term(0, 2), term(1, 2)};
  v_tally(i, tensor);
}

void FixWallEllipsoid::post_run() {
  fault_.raise();
}

double FixWallEllipsoid::total(int index) {
  double sum = 0;
  MPI_Allreduce(&sums_[index], &sum, 1, MPI_DOUBLE, MPI_SUM, world);
  return sum;
}

double FixWallEllipsoid::compute_scalar() {
  return total(kEnergy);
}

double FixWallEllipsoid::compute_vector(int component) {
  return total(kForce + component);
}

}  // namespace ellipsoids
