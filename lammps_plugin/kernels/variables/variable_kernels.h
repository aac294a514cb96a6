// Formulas, patterns and flows as the vectorised code takes them: plain data in, plain data out.
#pragma once

#include <cstdint>

#include "kernels/particles.h"
#include "kernels/periodic_box.h"

namespace ellipsoids {

struct Members;

// Values at the centres of equal cells that fill the box. Entry (i, j, k) holds those of the cells
// (i − 1, j − 1), (i, j − 1), (i − 1, j) and (i, j) in layer k − 1, so that one load gets all that
// a particle needs of a layer. With x running fastest, i and j go from 0 to the number of cells,
// and k one farther. Two dimensions have only k = 0.
struct PatternTable {
  const float (*squares)[4];
  int cells[3];
  bool interpolates;
};

// A formula is a list of operations on a stack.
enum class Operation : uint8_t {
  // Push a value.
  kConstant,
  kUniform,
  kCoordinate,
  kColumn,
  // Change the top value.
  kNegate,
  kNot,
  kAbs,
  kFloor,
  kCeil,
  kSqrt,
  kExp,
  kSin,
  kCos,
  kWholePower,
  kUnaryFunction,
  // Combine the top two.
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kLess,
  kLessOrEqual,
  kGreater,
  kGreaterOrEqual,
  kEqual,
  kUnequal,
  kAnd,
  kOr,
  kAtan2,
  kRemainder,
  kPower,
};

// What LAMMPS supplies anew on every step: one value, or one for each atom.
struct FormulaInput {
  double value = 0;
  const double* column = nullptr;
};

struct Instruction {
  Operation operation;
  int number = 0;  // the coordinate's axis, the column's stride, or the power
  double constant = 0;
  const FormulaInput* input = nullptr;
  double (*function)(double) = nullptr;
  double (*derivative)(double) = nullptr;
};

constexpr int kStackDepth = 16;

// Without instructions its value is 0.
struct Program {
  const Instruction* instructions;
  int count;
};

struct FlowField {
  Program velocity[3];
  Program gradient[3][3];  // [i][j] is ∂w_i/∂x_j
  // Jeffery's (κ² − 1)/(κ² + 1): by atom type, or if `types` is null the first for all.
  const double* elongation;
  const int* types;
};

// The largest squares of the velocity and of its gradient.
struct FlowExtremes {
  double speed2 = 0, shear2 = 0;
};

// Each gives values for the padded members.
struct VariableKernels {
  void (*evaluate_formula)(const Program&, const PeriodicBox&, const Members&, const Particles&,
                           double* values);
  // The pattern is multiplied by `factors`, or if that is null by `factor`.
  void (*apply_pattern)(const PatternTable&, const PeriodicBox&, const Members&, const Particles&,
                        const double* factors, double factor, double* values);
  // `rates` has the velocity's three components, then the angular velocity's. Null ones are
  // skipped.
  FlowExtremes (*evaluate_flow)(const FlowField&, const PeriodicBox&, const Members&,
                                const Particles&, double* const* rates);
};

}  // namespace ellipsoids
