#include "propulsion.h"

#include <algorithm>
#include <array>

#include "atom.h"
#include "atoms.h"
#include "compute.h"
#include "domain.h"
#include "input.h"
#include "modify.h"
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

Propulsion::Propulsion(LAMMPS* lmp, const BrownianOptions& options, int group)
    : lmp_(lmp), force_(options.propulsion), group_(group), uniform_(force_.number) {
  if (!options.pattern_file.empty()) {
    pattern_.emplace(lmp, options.pattern_file, options.pattern_interpolates);
  }
}

void Propulsion::start_run() {
  if (pattern_) pattern_->fit_to_boundaries();
  is_per_atom_ = force_.is_per_atom(lmp_);
  formula_.reset();
  if (is_per_atom_ && !lmp_->domain->triclinic) {
    formula_ = translate_variable(lmp_, force_.variable_index(lmp_));
  }
  may_invoke_computes_ = true;
}

void Propulsion::evaluate(const BrownianKernels& kernels, const MemberList& members) {
  const PeriodicBox box = periodic_box_of(lmp_);
  values_.resize(members.indices().size());
  if (formula_) {
    kernels.evaluate_formula(current_program(), box, members.view(), particles_of(lmp_),
                             values_.data());
  } else if (is_per_atom_) {
    evaluate_with_lammps(members);
  } else {
    uniform_ = force_.value(lmp_);
    if (pattern_) std::fill(values_.begin(), values_.end(), uniform_);
  }
  if (pattern_) {
    kernels.apply_pattern(pattern_->table(), box, members.view(), particles_of(lmp_),
                          values_.data());
  }
}

Program Propulsion::current_program() {
  instructions_.clear();
  for (const FormulaStep& step : *formula_) {
    Instruction& instruction = instructions_.emplace_back(step.instruction);
    if (!step.uniform.empty()) {
      instruction.constant = lmp_->input->variable->compute_equal(step.uniform);
    }
    if (step.compute.empty()) continue;
    Compute& compute = *lmp_->modify->get_compute_by_id(step.compute);
    if (!(compute.invoked_flag & Compute::INVOKED_PERATOM)) {
      compute.compute_peratom();
      compute.invoked_flag |= Compute::INVOKED_PERATOM;
    }
    if (lmp_->atom->nlocal == 0) continue;
    instruction.column =
        step.column ? compute.array_atom[0] + step.column - 1 : compute.vector_atom;
    instruction.number = std::max(1, compute.size_peratom_cols);
  }
  return {instructions_.data(), int(instructions_.size())};
}

void Propulsion::evaluate_with_lammps(const MemberList& members) {
  const int variable = force_.variable_index(lmp_);
  per_atom_.resize(lmp_->atom->nlocal + 1);  // LAMMPS takes a null pointer for "no result wanted"
  const auto evaluate = [&] {
    lmp_->input->variable->compute_atom(variable, group_, per_atom_.data(), 1, 0);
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
  std::transform(members.indices().begin(), members.indices().end(), values_.begin(),
                 [&](int i) { return per_atom_[i]; });
}

}  // namespace ellipsoids
