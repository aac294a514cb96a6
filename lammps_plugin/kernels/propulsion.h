// A propulsion force that differs from particle to particle, as the kernels take it.
#pragma once

#include <cstdint>

namespace ellipsoids {

// Values at the centres of equal cells that fill the box, with x running fastest. One more layer of
// cells around them holds what lies beyond each face.
struct PatternTable {
  const double* values;
  int cells[3];  // without that layer
  bool interpolates;
};

// A formula is a list of operations on a stack.
enum class Operation : uint8_t {
  // Push a value.
  kConstant,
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
  kBinaryFunction,
};

struct Instruction {
  Operation operation;
  int number = 0;  // the coordinate's axis, the column's stride, or the power
  double constant = 0;
  const double* column = nullptr;  // a value for each atom
  double (*unary)(double) = nullptr;
  double (*binary)(double, double) = nullptr;
};

constexpr int kStackDepth = 16;

struct Program {
  const Instruction* instructions;
  int count;
};

}  // namespace ellipsoids
