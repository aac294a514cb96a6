#include "propulsion.h"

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

void Propulsion::evaluate(const BrownianKernels& kernels, const MemberList& members) {
  values_.resize(force_.is_per_atom() || pattern_ ? members.indices().size() : 0);
  if (force_.is_per_atom()) {
    force_.values(kernels, members, group_, values_.data());
  } else {
    uniform_ = force_.value(kernels);
  }
  if (!pattern_) return;
  kernels.apply_pattern(pattern_->table(), periodic_box_of(lmp_), members.view(),
                        particles_of(lmp_), force_.is_per_atom() ? values_.data() : nullptr,
                        uniform_, values_.data());
}

}  // namespace ellipsoids
