// The propulsion force of each member: a number or a variable, times a pattern if there is one.
#pragma once

#include <optional>
#include <vector>

#include "brownian_options.h"
#include "formula.h"
#include "member_list.h"
#include "pattern.h"

namespace ellipsoids {

class Propulsion {
 public:
  Propulsion(LAMMPS_NS::LAMMPS* lmp, const BrownianOptions& options, int group);

  bool varies() const { return force_.varies() || pattern_; }

  // Both are collective.
  void start_run();
  void evaluate(const BrownianKernels& kernels, const MemberList& members);

  double uniform() const { return uniform_; }
  // One for each padded member; null if uniform() holds for all.
  const double* per_member() const { return is_per_atom_ || pattern_ ? values_.data() : nullptr; }

 private:
  Program current_program();
  void evaluate_with_lammps(const MemberList& members);

  LAMMPS_NS::LAMMPS* lmp_;
  Setting force_;
  int group_;
  std::optional<Pattern> pattern_;

  bool is_per_atom_ = false;
  std::optional<std::vector<FormulaStep>> formula_;
  std::vector<Instruction> instructions_;
  bool may_invoke_computes_ = true;

  double uniform_;
  std::vector<double> values_, per_atom_;
};

}  // namespace ellipsoids
