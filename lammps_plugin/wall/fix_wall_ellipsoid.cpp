#include "fix_wall_ellipsoid.h"

#include <algorithm>
#include <cmath>

#include "atom.h"
#include "domain.h"
#include "kernels/pair/wca.h"
#include "pair/pair_ellipsoid.h"
#include "support/atoms.h"
#include "support/lammps_compat.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

FixWallEllipsoid::FixWallEllipsoid(LAMMPS* lmp, int count, char** words)
    : Fix(lmp, count, words), fault_(lmp) {
  require_orientable_atoms(lmp, "Fix wall/ellipsoid");
  Arguments arguments(
      lmp,
      "fix ID group wall/ellipsoid epsilon sigma0 a b "
      "[xlo|xhi|ylo|yhi|zlo|zhi POSITION|EDGE]... [cavity cx cy cz radius] "
      "[obstacle x y z radius]... [obstacles file FILE] [obstacles lattice RADIUS] "
      "[barrier N x1 y1 ... xN yN]... [barriers FILE] [body spheroid|rod] [taper T]",
      count, words, 3);
  epsilon_ = arguments.positive("epsilon");
  sigma0_ = arguments.positive("sigma0");
  shape_ = arguments.shape();
  while (!arguments.done()) {
    if (!cavity_ && arguments.take("cavity")) {
      read_cavity(arguments);
    } else if (arguments.take("body")) {
      given_body_ = arguments.choice("body", "spheroid", "rod") ? Body::kRod : Body::kSpheroid;
    } else if (arguments.take("taper")) {
      given_taper_ = arguments.not_negative("the taper");
      if (*given_taper_ > 0.25) arguments.reject_last("the taper must be at most 0.25");
    } else if (!read_plane(arguments) && !obstacles_.read(lmp, arguments) &&
               !barriers_.read(lmp, arguments)) {
      arguments.reject_next();
    }
  }
  if (planes_.empty() && has_only_planes()) arguments.word("a face, a cavity or an obstacle");
  scalar_flag = vector_flag = extscalar = extvector = global_freq = 1;
  size_vector = kSums - kForce;
  energy_global_flag = virial_global_flag = virial_peratom_flag = 1;
  dynamic_group_allow = 1;
}

double FixWallEllipsoid::cutoff() const {
  return (kWcaCutoff - 1) * sigma0_;
}

bool FixWallEllipsoid::read_plane(Arguments& arguments) {
  for (int axis = 0; axis < 3; ++axis) {
    for (const bool is_high : {false, true}) {
      if (!arguments.take(std::string(1, "xyz"[axis]) + (is_high ? "hi" : "lo"))) continue;
      if (axis >= domain->dimension) arguments.reject_last("two dimensions have no z walls");
      if (!plane_problem(axis).empty()) arguments.reject_last(plane_problem(axis));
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
  if (cavity.radius <= range()) {
    arguments.reject_last(format("the radius must exceed the wall's range, {:.4g}", range()));
  }
  cavity_ = cavity;
  if (!cavity_fits(false)) arguments.reject_last("the cavity must lie inside the box");
}

std::string FixWallEllipsoid::plane_problem(int axis) const {
  const int* periodic = domain->periodicity;
  if (periodic[axis]) return "this direction is periodic; make it 'f' in the boundary command";
  const bool is_cut = axis == 0
                          ? (periodic[1] && domain->xy != 0) || (periodic[2] && domain->xz != 0)
                          : axis == 1 && periodic[2] && domain->yz != 0;
  return domain->triclinic && is_cut ? "a periodic edge of the box is tilted against this wall"
                                     : "";
}

bool FixWallEllipsoid::cavity_fits(bool only_periodic) const {
  if (!cavity_) return true;
  auto [centre, radius] = *cavity_;
  if (domain->dimension == 2) centre[2] = 0;
  Vector place{};
  domain->x2lamda(centre.data(), place.data());
  const double* inverse = domain->h_inv;
  const Vector per_width = {std::hypot(inverse[0], inverse[5], inverse[4]),
                            std::hypot(inverse[1], inverse[3]), inverse[2]};
  for (int axis = 0; axis < domain->dimension; ++axis) {
    if (only_periodic && !domain->periodicity[axis]) continue;
    if (std::abs(place[axis] - 0.5) + radius * per_width[axis] > 0.5 + 1e-12) return false;
  }
  return true;
}

// Commands and other fixes may change the box at any time.
void FixWallEllipsoid::follow_box() {
  const PeriodicBox box = periodic_box_of(lmp);
  decltype(fitted_box_) now = {1.0 + domain->triclinic, domain->xy, domain->xz, domain->yz};
  for (int axis = 0; axis < 3; ++axis) {
    if (box.per_period[axis] == 0) continue;
    now[4 + 2 * axis] = box.low[axis];
    now[5 + 2 * axis] = box.length[axis];
  }
  if (now == fitted_box_) return;

  const auto refuse = [&](const std::string& problem) {
    stop(lmp, FLERR, format("Fix wall/ellipsoid {} does not fit the box: {}", id, problem));
  };
  for (const Plane plane : planes_) {
    const std::string problem = plane_problem(plane.axis);
    if (!problem.empty()) refuse(format("for its wall in {}, {}", "xyz"[plane.axis], problem));
  }
  // Other faces may be shrink-wrapped, and follow the particles into the cavity.
  if (!cavity_fits(true)) refuse("the cavity must lie inside the box");
  if (domain->triclinic && !(obstacles_.empty() && barriers_.empty())) {
    refuse("obstacles and barriers need an orthogonal box");
  }
  obstacles_.fit_to_box(lmp, range());
  barriers_.fit_to_box(lmp, outline_, cutoff(), range());
  fitted_box_ = now;
}

int FixWallEllipsoid::setmask() {
  const int watch = barriers_.empty() ? 0 : FixConst::POST_INTEGRATE;
  return FixConst::POST_FORCE | FixConst::MIN_POST_FORCE | watch;
}

void FixWallEllipsoid::init() {
  if (utils::strmatch(update->integrate_style, "^respa")) {
    stop(lmp, FLERR, "Fix wall/ellipsoid needs 'run_style verlet'");
  }
  kernels_ = &kernels_for(lmp);
  std::optional<Shape> paired;
  for (int type = 1; type <= atom->ntypes && !paired; ++type) {
    paired = PairEllipsoid::shape_of_type(lmp, type);
  }
  const Shape before = shape_;
  const bool has_rods = paired && paired->body == Body::kRod;
  shape_.body = given_body_.value_or(has_rods ? Body::kRod : Body::kSpheroid);
  if (given_taper_ && shape_.body != Body::kRod) {
    stop(lmp, FLERR, format("Fix wall/ellipsoid {} has a taper, but no rods. Add 'body rod'", id));
  }
  shape_.taper =
      shape_.body == Body::kRod ? given_taper_.value_or(has_rods ? paired->taper : 0.05) : 0;
  outline_ = Outline(shape_);
  if (shape_.body != before.body || shape_.taper != before.taper) fitted_box_ = {};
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

// The atoms are still in the order of the last forces.
void FixWallEllipsoid::post_integrate() {
  if (update->ntimestep != last_step_ + 1) return;
  const int i = barriers_.find_crossing(particles_of(lmp).position, atom->nlocal);
  if (i < 0) return;
  fault_.record(
      format("Atom {} jumped through a barrier of fix {} at step {}. Use a smaller timestep",
             atom->tag[i], id, update->ntimestep));
}

void FixWallEllipsoid::post_force(int vflag) {
  if (!kernels_)
    error->all(FLERR, "Fix wall/ellipsoid is new since the last run. Leave out 'pre no'");
  v_init(vflag);
  follow_box();
  last_step_ = update->ntimestep;
  sums_ = {};
  const Particles particles = particles_of(lmp);
  if (cavity_ || !planes_.empty()) {
    outside_.resize(atom->nlocal + kPadding);
    const int count = kernels_->find_outside(clearing(), particles, atom->nlocal, outside_.data());
    for (int n = 0; n < count; ++n) repel_from_enclosure(outside_[n]);
  }
  obstacles_.for_contacts(*kernels_, particles, atom->nlocal,
                          [&](int i, const Vector& way, double radius) {
                            if (const auto u = orientation(i))
                              repel(i, *u, outline_.ball(way, radius, *u, cutoff()), kObstacles);
                          });
  barriers_.for_contacts(
      *kernels_, particles, atom->nlocal, [&](int i) { return orientation(i); },
      [&](int i, const Vector& u, const WallContact& wall, int times) {
        repel(i, u, wall, kBarriers, times);
      });
  fault_.raise_if_due();
}

// Nothing for an atom outside the group.
inline std::optional<Vector> FixWallEllipsoid::orientation(int i) const {
  if (!(atom->mask[i] & groupbit)) return std::nullopt;
  const Vector mu = {atom->mu[i][0], atom->mu[i][1], atom->mu[i][2]};
  // Most are of unit length to rounding, and then one Newton step is exact.
  const double length2 = dot(mu, mu);
  return (std::abs(length2 - 1) < 1e-8 ? 1.5 - 0.5 * length2 : 1 / std::sqrt(length2)) * mu;
}

// Where no flat wall and no cavity is in range.
Clearing FixWallEllipsoid::clearing() const {
  Clearing clear = {
      {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}, {HUGE_VAL, HUGE_VAL, HUGE_VAL}, {}, HUGE_VAL};
  for (const auto [axis, is_high, position] : planes_) {
    if (is_high) clear.high[axis] = std::min(clear.high[axis], position - range());
    if (!is_high) clear.low[axis] = std::max(clear.low[axis], position + range());
  }
  if (cavity_) {
    std::copy_n(cavity_->centre.data(), 3, clear.centre);
    clear.radius2 = std::pow(cavity_->radius - range(), 2);
  }
  return clear;
}

void FixWallEllipsoid::repel_from_enclosure(int i) {
  const std::optional<Vector> u = orientation(i);
  if (!u) return;
  const double* x = atom->x[i];
  for (const auto [axis, is_high, position] : planes_) {
    const double outward = is_high ? 1 : -1, distance = outward * (position - x[axis]);
    if (distance >= range()) continue;
    const Vector normal = outward * Vector{1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)};
    repel(i, *u, outline_.plane(distance, normal, *u), kFaces + 2 * axis + is_high);
  }
  if (!cavity_) return;
  Vector r = Vector{x[0], x[1], x[2]} - cavity_->centre;
  if (domain->dimension == 2) r[2] = 0;
  const double clear = cavity_->radius - range();
  if (dot(r, r) > clear * clear) repel(i, *u, outline_.cavity(r, cavity_->radius, *u), kCavity);
}

// U = ε w(ρ), with ρ = gap/σ0 + 1.
void FixWallEllipsoid::repel(int i, const Vector& u, const WallContact& wall, int normal_sum,
                             int times) {
  if (wall.gap >= cutoff() && !wall.is_through) return;
  const double per_sigma0 = 1 / sigma0_, rho = wall.gap * per_sigma0 + 1;
  if (wall.is_through || !(rho > 1e-10)) {
    const char* kind = normal_sum == kObstacles  ? " (an obstacle)"
                       : normal_sum == kBarriers ? " (a barrier)"
                                                 : "";
    fault_.record(format(
        "Atom {} is in or beyond a wall{} of fix {} at step {}. Start every particle clear of the "
        "walls; or, if they were, use a smaller timestep or a larger epsilon",
        atom->tag[i], kind, id, update->ntimestep));
    return;
  }

  const Repulsion<double> repulsion = wca(rho);
  const double slope = times * epsilon_ * repulsion.slope * per_sigma0;
  const Vector force = slope * wall.approach, twist = slope * wall.lever, &normal = wall.normal;
  sums_[kEnergy] += times * epsilon_ * repulsion.energy;
  sums_[normal_sum] -= dot(force, normal);
  for (int c = 0; c < 3; ++c) {
    const int next = (c + 1) % 3, last = (c + 2) % 3;
    atom->f[i][c] += force[c];
    atom->torque[i][c] += u[next] * twist[last] - u[last] * twist[next];
    sums_[kForce + c] -= force[c];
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
