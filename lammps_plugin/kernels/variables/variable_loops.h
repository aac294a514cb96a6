// The table of this folder's kernels, for one instruction set.
#pragma once

#include "flow_loop.h"
#include "pattern_loop.h"
#include "stack_machine.h"

namespace ellipsoids::ISA {

template <int Dim>
constexpr VariableKernels kVariableKernels = {evaluate_formula, apply_pattern<Dim>,
                                              evaluate_flow<Dim>};

}  // namespace ellipsoids::ISA
