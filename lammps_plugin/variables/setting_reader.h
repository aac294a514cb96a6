// The current value of a setting: one for all atoms, or one for each.
#pragma once

#include <array>
#include <vector>

#include "formula.h"
#include "setting.h"
#include "support/member_list.h"

namespace ellipsoids {

// Every function that is not const is collective.
class SettingReader {
 public:
  SettingReader(LAMMPS_NS::LAMMPS* lmp, const Setting& setting, bool needs_slopes = false)
      : lmp_(lmp), setting_(setting), needs_slopes_(needs_slopes) {}

  // Looks the variable up afresh, and stops if it does not exist.
  void start_run();

  bool is_per_atom() const { return is_per_atom_; }

  // Stops unless the setting is a number or equal-style.
  double value();
  // `values` has room for the padded members.
  void values(const VariableKernels& kernels, const MemberList& members, int group, double* values);

  // Brings the programs up to date. They hold until LAMMPS next moves or reorders the atoms.
  void refresh(const MemberList& members, int group);
  Program program() const { return program_of(formula_.code); }
  Program slope(int axis) const { return program_of(slopes_[axis]); }

 private:
  static Program program_of(const Code& code) { return {code.data(), int(code.size())}; }

  bool translate();
  void leave_to_lammps();
  void evaluate_by_lammps(const MemberList& members, int group);

  LAMMPS_NS::LAMMPS* lmp_;
  const Setting& setting_;
  bool needs_slopes_;
  int variable_ = -1;
  bool is_per_atom_ = false, is_left_to_lammps_ = false;

  Formula formula_;
  std::array<Code, 3> slopes_;

  // For an atom-style variable that LAMMPS evaluates: each atom's value, then its three slopes.
  bool may_invoke_computes_ = true;
  std::array<std::vector<double>, 4> columns_;
};

// For its lifetime the members may be moved at will. Then they are put back exactly.
class BorrowedAtoms {
 public:
  BorrowedAtoms(LAMMPS_NS::Atom& atom, const Members& members);
  BorrowedAtoms(const BorrowedAtoms&) = delete;
  ~BorrowedAtoms();

 private:
  struct Original {
    int index;
    std::array<double, 3> position;
    LAMMPS_NS::imageint image;
  };

  LAMMPS_NS::Atom& atom_;
  std::vector<Original> originals_;
};

// After variables were evaluated, has the computes that they used tally on the next step too.
// Modify::addstep_compute() would schedule the energy even if none used it, which triples the cost
// of every step.
void schedule_invoked_computes(LAMMPS_NS::LAMMPS* lmp);

}  // namespace ellipsoids
