#include "formula_operands.h"

#include <algorithm>

#include "atom.h"
#include "compute.h"
#include "domain.h"
#include "input.h"
#include "modify.h"
#include "update.h"
#include "variable.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

namespace {

template <class Function>
FormulaStep uniform(const Function& value) {
  return {{Operation::kConstant}, [value](Instruction& push) { push.constant = value(); }};
}

}  // namespace

std::optional<FormulaStep> keyword_operand(LAMMPS* lmp, const std::string& name) {
  if (name == "step") return uniform([lmp] { return lmp->update->ntimestep; });
  if (name == "dt") return uniform([lmp] { return lmp->update->dt; });
  if (name == "time" || name == "elapsed" || name == "elaplong")
    return evaluated_operand(lmp, name);
  for (int axis = 0; axis < 3; ++axis) {
    const std::string letter(1, "xyz"[axis]);
    if (name == "l" + letter) return uniform([=] { return lmp->domain->prd[axis]; });
    if (name == letter + "lo") return uniform([=] { return lmp->domain->boxlo[axis]; });
    if (name == letter + "hi") return uniform([=] { return lmp->domain->boxhi[axis]; });
  }
  return std::nullopt;
}

FormulaStep evaluated_operand(LAMMPS* lmp, const std::string& text) {
  return uniform([lmp, text] { return lmp->input->variable->compute_equal(text); });
}

std::optional<FormulaStep> compute_operand(LAMMPS* lmp, const std::string& id, int column) {
  Compute* const compute = lmp->modify->get_compute_by_id(id);
  if (!compute || !compute->peratom_flag || compute->scalar_flag || compute->vector_flag) {
    return std::nullopt;
  }
  const int columns = compute->size_peratom_cols;
  if (column > columns || (column == 0) != (columns == 0)) return std::nullopt;

  const auto refresh = [=](Instruction& push) {
    if (!(compute->invoked_flag & Compute::INVOKED_PERATOM)) {
      compute->compute_peratom();
      compute->invoked_flag |= Compute::INVOKED_PERATOM;
    }
    if (lmp->atom->nlocal == 0) return;
    push.column = column ? compute->array_atom[0] + column - 1 : compute->vector_atom;
  };
  return FormulaStep{{Operation::kColumn, std::max(1, columns)}, refresh};
}

}  // namespace ellipsoids
