#include "setting_reader.h"

#include <algorithm>
#include <array>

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

namespace {

// For its lifetime, puts the members that have left a periodic box back inside.
class WrappedAtoms {
 public:
  WrappedAtoms(LAMMPS* lmp, const Members& members) : atom_(*lmp->atom) {
    Domain& domain = *lmp->domain;
    for (int slot = 0; slot < members.count; ++slot) {
      const int i = members.index[slot];
      double* x = atom_.x[i];
      bool is_inside = !domain.triclinic;
      for (int axis = 0; axis < 3; ++axis) {
        is_inside = is_inside && x[axis] >= domain.boxlo[axis] && x[axis] < domain.boxhi[axis];
      }
      if (is_inside) continue;
      moved_.push_back({i, {x[0], x[1], x[2]}, atom_.image[i]});
      domain.remap(x, atom_.image[i]);
    }
  }

  ~WrappedAtoms() {
    for (const Original& original : moved_) {
      std::copy_n(original.position.data(), 3, atom_.x[original.index]);
      atom_.image[original.index] = original.image;
    }
  }

 private:
  struct Original {
    int index;
    std::array<double, 3> position;
    imageint image;
  };

  Atom& atom_;
  std::vector<Original> moved_;
};

}  // namespace

void SettingReader::start_run() {
  if (!setting_.varies()) return;
  variable_ = lmp_->input->variable->find(setting_.variable.c_str());
  if (variable_ < 0) {
    stop(lmp_, FLERR,
         format("The variable '{}' for {} does not exist. Define it before the run",
                setting_.variable, setting_.name));
  }
  is_per_atom_ = lmp_->input->variable->atomstyle(variable_);
  formula_ = lmp_->domain->triclinic ? std::nullopt : translate_variable(lmp_, variable_);
  may_invoke_computes_ = true;
}

double SettingReader::value(const BrownianKernels& kernels) {
  if (!setting_.varies()) return setting_.number;
  if (!lmp_->input->variable->equalstyle(variable_)) {
    stop(
        lmp_, FLERR,
        format("The variable '{}' for {} has the wrong style. Define it as 'variable {} equal ...'",
               setting_.variable, setting_.name, setting_.variable));
  }
  if (!formula_) return lmp_->input->variable->compute_equal(variable_);
  std::array<double, kPadding> result{};
  const int nobody = 0;  // an equal-style formula looks at no atom
  run_formula(kernels, {&nobody, nullptr, 1}, result.data());
  return result[0];
}

void SettingReader::values(const BrownianKernels& kernels, const MemberList& members, int group,
                           double* values) {
  if (formula_) return run_formula(kernels, members.view(), values);

  per_atom_.resize(lmp_->atom->nlocal + 1);  // LAMMPS takes a null pointer for "no result wanted"
  const auto evaluate = [&] {
    lmp_->input->variable->compute_atom(variable_, group, per_atom_.data(), 1, 0);
  };
  // Computes must see the atoms where the neighbour lists have them. They keep their results.
  if (may_invoke_computes_) {
    evaluate();
    const auto& computes = lmp_->modify->get_compute_list();
    may_invoke_computes_ =
        std::any_of(computes.begin(), computes.end(),
                    [](const Compute* compute) { return compute->invoked_flag; });
  }
  const WrappedAtoms wrapped(lmp_, members.view());
  evaluate();
  std::transform(members.indices().begin(), members.indices().end(), values,
                 [&](int i) { return per_atom_[i]; });
}

void SettingReader::run_formula(const BrownianKernels& kernels, const Members& members,
                                double* values) {
  if (!formula_) return;
  instructions_.clear();
  for (const FormulaStep& step : *formula_) {
    Instruction& instruction = instructions_.emplace_back(step.instruction);
    if (step.refresh) step.refresh(instruction);
  }
  kernels.evaluate_formula({instructions_.data(), int(instructions_.size())}, periodic_box_of(lmp_),
                           members, particles_of(lmp_), values);
}

void schedule_invoked_computes(LAMMPS* lmp) {
  for (Compute* compute : lmp->modify->get_compute_list()) {
    if (compute->timeflag && compute->invoked_flag) compute->addstep(lmp->update->ntimestep + 1);
  }
}

}  // namespace ellipsoids
