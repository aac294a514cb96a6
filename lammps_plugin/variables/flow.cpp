#include "flow.h"

#include <algorithm>
#include <cmath>

#include "domain.h"
#include "pair/pair_ellipsoid.h"
#include "support/atoms.h"
#include "support/deferred_error.h"
#include "support/lammps_compat.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

namespace {

// A flow may begin to jump later, so the periodic faces are compared again this often.
constexpr int kStepsBetweenChecks = 1000;
// Of the largest speed. It lets through a wavelength that was typed with a few digits.
constexpr double kLargestJump = 1e-3;

double elongation(double kappa) {
  return (kappa * kappa - 1) / (kappa * kappa + 1);
}

}  // namespace

FlowOptions read_flow(LAMMPS* lmp, Arguments& arguments) {
  FlowOptions options;
  for (int axis = 0; axis < 3; ++axis) {
    options.velocity[axis] = arguments.setting(format("the flow along {}", "xyz"[axis]));
  }
  const Setting& upward = options.velocity[2];
  if (lmp->domain->dimension == 2 && (upward.varies() || upward.number != 0)) {
    arguments.reject_last("the flow along z must be 0 in two dimensions");
  }
  if (arguments.take("kappa")) options.kappa = arguments.positive("kappa");
  return options;
}

Flow::Flow(LAMMPS* lmp, const FlowOptions& options, int group)
    : lmp_(lmp),
      options_(options),
      group_(group),
      readers_{SettingReader(lmp, options.velocity[0], true),
               SettingReader(lmp, options.velocity[1], true),
               SettingReader(lmp, options.velocity[2], true)} {}

void Flow::start_run() {
  is_new_run_ = true;
  has_gradient_ = false;
  for (int i = 0; i < 3; ++i) {
    readers_[i].start_run();
    field_.velocity[i] = readers_[i].program();
    for (int j = 0; j < 3; ++j) {
      field_.gradient[i][j] = readers_[i].slope(j);
      has_gradient_ = has_gradient_ || field_.gradient[i][j].count > 0;
    }
  }
}

void Flow::evaluate(const VariableKernels& kernels, const MemberList& members) {
  const Domain& domain = *lmp_->domain;
  for (SettingReader& reader : readers_) reader.refresh(members, group_);
  if (has_gradient_) find_elongations(members);
  for (int c = 0; c < 6; ++c) {
    const bool can_turn = has_gradient_ && (c == 5 || domain.dimension == 3);
    const bool is_used = c < 3 ? field_.velocity[c].count > 0 : can_turn;
    storage_[c].resize(is_used ? members.indices().size() : 0);
    rates_[c] = storage_[c].empty() ? nullptr : storage_[c].data();
  }
  extremes_ = kernels.evaluate_flow(field_, periodic_box_of(lmp_), members.view(),
                                    particles_of(lmp_), rates_.data());

  if (!is_new_run_ && lmp_->update->ntimestep % kStepsBetweenChecks != 0) return;
  is_new_run_ = false;
  for (int component = 0; component < domain.dimension; ++component) {
    for (int axis = 0; readers_[component].is_per_atom() && axis < domain.dimension; ++axis) {
      if (domain.periodicity[axis]) require_periodic(kernels, members, component, axis);
    }
  }
}

// On every step, since other fixes may change the types and their shapes.
void Flow::find_elongations(const MemberList& members) {
  const Atom& atom = *lmp_->atom;
  elongations_.assign(atom.ntypes + 1, elongation(options_.kappa));
  for (int type = 1; options_.kappa == 0 && type <= atom.ntypes; ++type) {
    const std::optional<Shape> shape = PairEllipsoid::shape_of_type(lmp_, type);
    elongations_[type] = shape ? elongation(shape->kappa()) : NAN;
  }
  const auto differs = [&](double value) { return value != elongations_[1]; };
  const bool by_type = std::any_of(elongations_.begin() + 1, elongations_.end(), differs);
  field_.elongation = &elongations_[by_type ? 0 : 1];
  field_.types = by_type ? atom.type : nullptr;

  if (!is_new_run_) return;
  DeferredError fault(lmp_);
  for (const int i : members.indices()) {
    if (std::isnan(elongations_[atom.type[i]])) fault.record(problem(members, i));
  }
  fault.raise();
}

// Slides the members through the box along this axis, and compares the flow at the two ends.
void Flow::require_periodic(const VariableKernels& kernels, const MemberList& members,
                            int component, int axis) {
  Domain& domain = *lmp_->domain;
  Atom& atom = *lmp_->atom;
  const BorrowedAtoms borrowed(atom, members.view());
  std::vector<double> first, values(members.indices().size());
  const double* h = domain.h;
  const double edges[3][3] = {{h[0], 0, 0}, {h[5], h[1], 0}, {h[4], h[3], h[2]}};
  struct {
    double jump = 0, speed = 0;
  } largest;
  for (const double fraction : {1e-12, 0.13, 0.37, 0.59, 0.83, 1 - 1e-12}) {
    for (const int i : members.indices()) {
      double place[3];
      domain.x2lamda(atom.x[i], place);
      for (int c = 0; c < 3; ++c) atom.x[i][c] += (fraction - place[axis]) * edges[axis][c];
    }
    readers_[component].values(kernels, members, group_, values.data());
    for (const double value : values) largest.speed = std::max(largest.speed, std::abs(value));
    if (first.empty()) first = values;
  }
  for (size_t slot = 0; slot < first.size(); ++slot) {
    largest.jump = std::max(largest.jump, std::abs(values[slot] - first[slot]));
  }
  MPI_Allreduce(MPI_IN_PLACE, &largest, 2, MPI_DOUBLE, MPI_MAX, lmp_->world);
  if (largest.jump <= kLargestJump * std::max(largest.speed, 1e-6)) return;
  stop(lmp_, FLERR,
       format("The flow '{}' jumps by {:.3g} across the periodic faces in {} at step {}. Make it "
              "periodic, or close that direction with 'f' in the boundary command and fix "
              "wall/ellipsoid",
              options_.velocity[component].variable, largest.jump, "xyz"[axis],
              lmp_->update->ntimestep));
}

double Flow::fastest_speed() const {
  return std::sqrt(extremes_.speed2);
}

double Flow::fastest_shear() const {
  return std::sqrt(extremes_.shear2);
}

std::string Flow::problem(const MemberList& members, int i) const {
  const Atom& atom = *lmp_->atom;
  if (has_gradient_ && std::isnan(elongations_[atom.type[i]])) {
    return format(
        "The flow cannot turn atom {}, because no pair style gives type {} a shape. Add 'kappa K' "
        "after the flow's three components",
        atom.tag[i], atom.type[i]);
  }
  for (int c = 0; c < 3; ++c) {
    if (!rates_[c] || std::isfinite(rates_[c][members.slot_of(i)])) continue;
    return format(
        "The variable '{}' gives atom {} a flow that is not a finite number before step {}. Look "
        "for a division by 0, or the root or logarithm of a negative number",
        options_.velocity[c].variable, atom.tag[i], lmp_->update->ntimestep);
  }
  return "";
}

}  // namespace ellipsoids
