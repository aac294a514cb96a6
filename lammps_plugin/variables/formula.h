// An equal- or atom-style variable, translated for the vectorised kernels.
//
// LAMMPS parses a variable anew on every step, and walks the tree of an atom-style one for every
// atom. That can take longer than all the rest of a step.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "kernels/variables/propulsion.h"
#include "lammps.h"

namespace ellipsoids {

struct FormulaStep {
  Instruction instruction;
  // Brings the instruction's operand up to date; empty if that never changes.
  std::function<void(Instruction&)> refresh{};
};

using Formula = std::vector<FormulaStep>;

// Nothing if the variable uses anything that is not known here. LAMMPS must then evaluate it.
std::optional<Formula> translate_variable(LAMMPS_NS::LAMMPS* lmp, int variable);

}  // namespace ellipsoids
