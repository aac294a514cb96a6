// The propulsion force of each member: a number or a variable, times a pattern if there is one.
#pragma once

#include <optional>
#include <vector>

#include "brownian_options.h"
#include "variables/pattern.h"
#include "variables/setting_reader.h"

namespace ellipsoids {

class Propulsion {
 public:
  Propulsion(LAMMPS_NS::LAMMPS* lmp, const BrownianOptions& options, int group);

  // Both are collective.
  void start_run();
  void evaluate(const BrownianKernels& kernels, const MemberList& members);

  bool differs_by_atom() const { return force_.is_per_atom() || pattern_; }
  // The largest magnitude on this rank. Values that are not finite stop the move, and are left out.
  double strongest() const;
  double of_slot(int slot) const { return values_.empty() ? uniform_ : values_[slot]; }
  double uniform() const { return uniform_; }
  // One for each padded member; null if uniform() holds for all.
  const double* per_member() const { return values_.empty() ? nullptr : values_.data(); }

 private:
  LAMMPS_NS::LAMMPS* lmp_;
  int group_;
  SettingReader force_;
  std::optional<Pattern> pattern_;

  double uniform_;
  std::vector<double> values_;
};

}  // namespace ellipsoids
