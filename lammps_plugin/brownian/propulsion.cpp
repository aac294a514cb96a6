#include "propulsion.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/atoms.h"

namespace ellipsoids {

Propulsion::Propulsion(LAMMPS_NS::LAMMPS* lmp, const BrownianOptions& options, int group)
    : lmp_(lmp),
      group_(group),
      force_(lmp, options.propulsion),
      uniform_(options.propulsion.number) {
  if (!options.pattern_file.empty()) {
    pattern_.emplace(lmp, options.pattern_file, options.pattern_interpolates);
  }
}

void Propulsion::start_run() {
  force_.start_run();
  if (pattern_) pattern_->fit_to_boundaries();
}

double Propulsion::strongest() const {
  if (!differs_by_atom()) return std::isfinite(uniform_) ? std::abs(uniform_) : 0;
  std::array<double, 8> lanes{};  // independent, so that the loop is vectorised
  for (size_t first = 0; first < values_.size(); first += lanes.size()) {
    for (size_t k = 0; k < lanes.size(); ++k) {
      const double size = std::abs(values_[first + k]);
      lanes[k] = size > lanes[k] ? size : lanes[k];
    }
  }
  const double largest = *std::max_element(lanes.begin(), lanes.end());
  return std::isfinite(largest) ? largest : 0;
}

void Propulsion::evaluate(const BrownianKernels& kernels, const MemberList& members) {
  values_.resize(differs_by_atom() ? members.indices().size() : 0);
  if (force_.is_per_atom()) {
    force_.values(kernels, members, group_, values_.data());
  } else {
    uniform_ = force_.value();
  }
  if (!pattern_) return;
  kernels.apply_pattern(pattern_->table(), periodic_box_of(lmp_), members.view(),
                        particles_of(lmp_), force_.is_per_atom() ? values_.data() : nullptr,
                        uniform_, values_.data());
}

}  // namespace ellipsoids
