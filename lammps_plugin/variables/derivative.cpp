// Differentiates a formula by the chain rule. Empty code stands for 0.
#include <cmath>
#include <utility>

#include "formula.h"

namespace ellipsoids {

namespace {

Code number(double value) {
  return {{Operation::kConstant, 0, value}};
}

bool is_number(const Code& code, double value) {
  return code.size() == 1 && code[0].operation == Operation::kConstant && code[0].constant == value;
}

Code apply(const Instruction& instruction, Code a, const Code& b = {}) {
  a.insert(a.end(), b.begin(), b.end());
  a.push_back(instruction);
  return a;
}

Code call(double (*function)(double), const Code& a) {
  return apply({Operation::kUnaryFunction, 0, 0, nullptr, function}, a);
}

Code power(const Code& a, int exponent) {
  if (exponent < 2) return exponent == 0 ? number(1) : a;
  return apply({Operation::kWholePower, exponent}, a);
}

Code operator+(const Code& a, const Code& b) {
  if (a.empty() || b.empty()) return a.empty() ? b : a;
  return apply({Operation::kAdd}, a, b);
}

Code operator-(const Code& a, const Code& b) {
  if (b.empty()) return a;
  if (a.empty() && is_number(b, 1)) return number(-1);
  return a.empty() ? apply({Operation::kNegate}, b) : apply({Operation::kSubtract}, a, b);
}

Code operator*(const Code& a, const Code& b) {
  if (a.empty() || b.empty()) return {};
  if (is_number(a, 1) || is_number(b, 1)) return is_number(a, 1) ? b : a;
  return apply({Operation::kMultiply}, a, b);
}

Code operator/(const Code& a, const Code& b) {
  return a.empty() ? a : apply({Operation::kDivide}, a, b);
}

struct Part {
  Code value, slope;
};

// Of `result`, which the instruction makes of a and b.
Code slope_of(const Instruction& instruction, const Code& result, const Part& first,
              const Part& second) {
  const auto& [a, da] = first;
  const auto& [b, db] = second;
  switch (instruction.operation) {
    case Operation::kNegate:
      return Code() - da;
    case Operation::kAbs:
      return a / result * da;
    case Operation::kSqrt:
      return da / (number(2) * result);
    case Operation::kExp:
      return result * da;
    case Operation::kSin:
      return apply({Operation::kCos}, a) * da;
    case Operation::kCos:
      return Code() - apply({Operation::kSin}, a) * da;
    case Operation::kWholePower:
      return power(a, instruction.number - 1) * number(instruction.number) * da;
    case Operation::kUnaryFunction:
      return call(instruction.derivative, a) * da;
    case Operation::kAdd:
      return da + db;
    case Operation::kSubtract:
      return da - db;
    case Operation::kMultiply:
      return is_number(db, -1) ? da * b - a : da * b + a * db;
    case Operation::kDivide:
      return (da - result * db) / b;
    case Operation::kAtan2:
      return (da * b - a * db) / (power(a, 2) + power(b, 2));
    case Operation::kRemainder:
      return da - call(std::trunc, a / b) * db;
    case Operation::kPower:
      return apply(instruction, a, b - number(1)) * b * da + result * call(std::log, a) * db;
    default:
      return {};
  }
}

}  // namespace

std::optional<Code> derivative(const Code& code, int axis) {
  std::vector<Part> stack;
  for (const Instruction& instruction : code) {
    Part operands[2];
    for (int n = operand_count(instruction.operation) - 1; n >= 0; --n) {
      operands[n] = std::move(stack.back());
      stack.pop_back();
    }
    const Code value = apply(instruction, operands[0].value, operands[1].value);
    const bool is_axis =
        instruction.operation == Operation::kCoordinate && instruction.number == axis;
    stack.push_back(
        {value, is_axis ? number(1) : slope_of(instruction, value, operands[0], operands[1])});
    if (!fits_kernels(stack.back().slope)) return std::nullopt;
  }
  return stack.back().slope;
}

}  // namespace ellipsoids
