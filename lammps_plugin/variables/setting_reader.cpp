#include "setting_reader.h"

#include <algorithm>
#include <cmath>

#include "atom.h"
#include "compute.h"
#include "domain.h"
#include "input.h"
#include "modify.h"
#include "support/atoms.h"
#include "support/lammps_compat.h"
#include "update.h"
#include "variable.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

void SettingReader::start_run() {
  formula_ = {};
  slopes_ = {};
  is_left_to_lammps_ = false;
  if (!setting_.varies()) {
    if (setting_.number != 0) formula_.code = {{Operation::kConstant, 0, setting_.number}};
    return;
  }
  variable_ = lmp_->input->variable->find(setting_.variable.c_str());
  if (variable_ < 0) {
    stop(lmp_, FLERR,
         format("The variable '{}' for {} does not exist. Define it before the run",
                setting_.variable, setting_.name));
  }
  is_per_atom_ = lmp_->input->variable->atomstyle(variable_);
  if (!is_per_atom_) {
    formula_.sources.push_back({[this](FormulaInput& input) { input.value = value(); }});
    formula_.code = {{Operation::kUniform, 0, 0, &formula_.sources.back().input}};
  } else if (!translate()) {
    leave_to_lammps();
  }
}

bool SettingReader::translate() {
  // The kernels wrap positions as in an orthogonal box.
  auto formula = lmp_->domain->triclinic ? std::nullopt : translate_variable(lmp_, variable_);
  if (!formula) return false;
  for (int axis = 0; needs_slopes_ && axis < lmp_->domain->dimension; ++axis) {
    const std::optional<Code> slope = derivative(formula->code, axis);
    if (!slope) return false;
    slopes_[axis] = *slope;
  }
  formula_ = std::move(*formula);
  return true;
}

// The programs then only read the columns that evaluate_by_lammps() fills.
void SettingReader::leave_to_lammps() {
  is_left_to_lammps_ = may_invoke_computes_ = true;
  const auto reading = [&](const std::vector<double>& column) -> Code {
    formula_.sources.push_back({[&column](FormulaInput& input) { input.column = column.data(); }});
    return {{Operation::kColumn, 1, 0, &formula_.sources.back().input}};
  };
  formula_.code = reading(columns_[0]);
  for (int axis = 0; needs_slopes_ && axis < lmp_->domain->dimension; ++axis) {
    slopes_[axis] = reading(columns_[1 + axis]);
  }
}

double SettingReader::value() {
  if (!setting_.varies()) return setting_.number;
  if (!lmp_->input->variable->equalstyle(variable_)) {
    stop(
        lmp_, FLERR,
        format("The variable '{}' for {} has the wrong style. Define it as 'variable {} equal ...'",
               setting_.variable, setting_.name, setting_.variable));
  }
  return lmp_->input->variable->compute_equal(variable_);
}

void SettingReader::values(const VariableKernels& kernels, const MemberList& members, int group,
                           double* values) {
  refresh(members, group);
  kernels.evaluate_formula(program(), periodic_box_of(lmp_), members.view(), particles_of(lmp_),
                           values);
}

void SettingReader::refresh(const MemberList& members, int group) {
  if (is_left_to_lammps_) evaluate_by_lammps(members, group);
  formula_.refresh();
}

void SettingReader::evaluate_by_lammps(const MemberList& members, int group) {
  Atom& atom = *lmp_->atom;
  Domain& domain = *lmp_->domain;
  const auto evaluate = [&](std::vector<double>& column) {
    column.resize(atom.nlocal + 1);  // LAMMPS takes a null pointer for "no result wanted"
    lmp_->input->variable->compute_atom(variable_, group, column.data(), 1, 0);
  };
  // Computes must see the atoms where the neighbour lists have them. They keep their results.
  if (may_invoke_computes_) {
    evaluate(columns_[0]);
    const auto& computes = lmp_->modify->get_compute_list();
    may_invoke_computes_ =
        std::any_of(computes.begin(), computes.end(),
                    [](const Compute* compute) { return compute->invoked_flag; });
  }
  const Members listed = members.view();
  const auto for_members = [&](auto function) {
    std::for_each(listed.index, listed.index + listed.count, function);
  };
  const BorrowedAtoms unwrapped(atom, listed);
  for_members([&](int i) { domain.remap(atom.x[i], atom.image[i]); });
  evaluate(columns_[0]);

  for (int axis = 0; needs_slopes_ && axis < domain.dimension; ++axis) {
    // Towards the middle, so that no atom leaves the box.
    const double middle = domain.boxlo[axis] + domain.prd[axis] / 2, size = 1e-9 * domain.prd[axis];
    std::vector<double> shifts(atom.nlocal), &slopes = columns_[1 + axis];
    const BorrowedAtoms unshifted(atom, listed);
    for_members(
        [&](int i) { atom.x[i][axis] += shifts[i] = atom.x[i][axis] < middle ? size : -size; });
    evaluate(slopes);
    for_members([&](int i) {
      const double slope = (slopes[i] - columns_[0][i]) / shifts[i];
      slopes[i] = std::abs(slope) * lmp_->update->dt < 1 ? slope : 0;  // else it met a jump
    });
  }
}

BorrowedAtoms::BorrowedAtoms(Atom& atom, const Members& members) : atom_(atom) {
  originals_.reserve(members.count);
  for (int slot = 0; slot < members.count; ++slot) {
    const int i = members.index[slot];
    originals_.push_back({i, {atom.x[i][0], atom.x[i][1], atom.x[i][2]}, atom.image[i]});
  }
}

BorrowedAtoms::~BorrowedAtoms() {
  for (const Original& original : originals_) {
    std::copy_n(original.position.data(), 3, atom_.x[original.index]);
    atom_.image[original.index] = original.image;
  }
}

void schedule_invoked_computes(LAMMPS* lmp) {
  for (Compute* compute : lmp->modify->get_compute_list()) {
    if (compute->timeflag && compute->invoked_flag) compute->addstep(lmp->update->ntimestep + 1);
  }
}

}  // namespace ellipsoids
