// The current value of a setting: one for all atoms, or one for each.
#pragma once

#include <optional>
#include <vector>

#include "formula.h"
#include "setting.h"
#include "support/member_list.h"

namespace ellipsoids {

// Every function that is not const is collective.
class SettingReader {
 public:
  SettingReader(LAMMPS_NS::LAMMPS* lmp, const Setting& setting) : lmp_(lmp), setting_(setting) {}

  // Stops unless the variable, if there is one, exists.
  void start_run();

  bool is_per_atom() const { return is_per_atom_; }

  // Stops unless the setting is a number or equal-style.
  double value(const BrownianKernels& kernels);
  // For an atom-style setting. `values` has room for the padded members.
  void values(const BrownianKernels& kernels, const MemberList& members, int group, double* values);

 private:
  void run_formula(const BrownianKernels& kernels, const Members& members, double* values);

  LAMMPS_NS::LAMMPS* lmp_;
  const Setting& setting_;
  int variable_ = -1;
  bool is_per_atom_ = false;

  std::optional<Formula> formula_;
  std::vector<Instruction> instructions_;

  // For a variable that LAMMPS evaluates.
  bool may_invoke_computes_ = true;
  std::vector<double> per_atom_;
};

// After variables were evaluated, has the computes that they used tally on the next step too.
// Modify::addstep_compute() would schedule the energy even if none used it, which triples the cost
// of every step.
void schedule_invoked_computes(LAMMPS_NS::LAMMPS* lmp);

}  // namespace ellipsoids
