// An atom-style variable, translated for the vectorised kernels.
//
// LAMMPS parses such a variable on every step and walks its tree for every atom, which takes longer
// than all the rest of a step. Here the parts that are the same for all atoms are left to LAMMPS,
// and the rest becomes a list of instructions.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "kernels/propulsion.h"
#include "lammps.h"

namespace ellipsoids {

// An instruction, and where its operand comes from if that changes from step to step.
struct FormulaStep {
  Instruction instruction;
  std::string uniform{};  // an equal-style formula
  std::string compute{};  // the ID of a per-atom compute
  int column = 0;         // of that compute, from 1; 0 for a vector
};

// Nothing if the variable uses anything that is not known here. LAMMPS must then evaluate it.
std::optional<std::vector<FormulaStep>> translate_variable(LAMMPS_NS::LAMMPS* lmp, int variable);

}  // namespace ellipsoids
