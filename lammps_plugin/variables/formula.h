// An atom-style variable, translated for the vectorised kernels.
//
// LAMMPS parses a variable anew on every step, and walks the tree of an atom-style one for every
// atom. That can take longer than all the rest of a step. Variables of other styles are never
// translated, not even inside a formula: LAMMPS evaluates them, once a step.
#pragma once

#include <functional>
#include <list>
#include <optional>
#include <vector>

#include "kernels/variables/variable_kernels.h"
#include "lammps.h"

namespace ellipsoids {

using Code = std::vector<Instruction>;

struct Formula {
  struct Source {
    std::function<void(FormulaInput&)> refresh;
    FormulaInput input{};
  };

  Code code;
  std::list<Source> sources;  // the code points into them, so a formula may be moved but not copied

  // Collective.
  void refresh() {
    for (Source& source : sources) source.refresh(source.input);
  }
};

// Nothing if the variable uses anything that is not known here. LAMMPS must then evaluate it.
std::optional<Formula> translate_variable(LAMMPS_NS::LAMMPS* lmp, int variable);

int operand_count(Operation operation);
bool fits_kernels(const Code& code);

// With respect to a coordinate; empty where that is 0 everywhere. Jumps are left out.
std::optional<Code> derivative(const Code& code, int axis);

}  // namespace ellipsoids
