// The values that a formula takes from LAMMPS on every step.
#pragma once

#include <string>

#include "formula.h"

namespace ellipsoids {

// For step, dt, lx and their like; nothing for another name.
std::optional<FormulaStep> keyword_operand(LAMMPS_NS::LAMMPS* lmp, const std::string& name);

// Has LAMMPS evaluate this equal-style formula.
FormulaStep evaluated_operand(LAMMPS_NS::LAMMPS* lmp, const std::string& text);

// `column` counts from 1, and is 0 for a vector. Nothing unless the compute is per-atom only, and
// has that column.
std::optional<FormulaStep> compute_operand(LAMMPS_NS::LAMMPS* lmp, const std::string& id,
                                           int column);

}  // namespace ellipsoids
