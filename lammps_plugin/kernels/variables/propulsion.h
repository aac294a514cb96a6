// A propulsion force that differs from particle to particle, as the kernels take it.
#pragma once

#include <cstdint>

namespace ellipsoids {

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
