// Gives each member the value of a formula.
#pragma once

#include "functions.h"
#include "kernels/brownian/brownian_batches.h"
#include "variable_kernels.h"

namespace ellipsoids::ISA {

// Copies one coordinate of a block of members, put back into the box if that is periodic.
[[gnu::noinline]] inline void gather_wrapped(const Particles& particles, const int* members,
                                             int count, const PeriodicBox& box, int axis,
                                             double* __restrict coordinates) {
  const double* const all = particles.position[0] + axis;
  if (count == kBlock && members[kBlock - 1] == members[0] + kBlock - 1) {
    const double* const first = all + 3L * members[0];
    for (long k = 0; k < kBlock; ++k) coordinates[k] = first[3 * k];
  } else {
    for (int k = 0, end = padded(count); k < end; ++k) coordinates[k] = all[3L * members[k]];
  }

  using R = Batch<double>;
  const PeriodicBox bounds = box;  // a copy, which the stores cannot change
  for (int slot = 0; slot < count; slot += R::kCount) {
    wrapped(R::load(coordinates + slot), bounds, axis).store(coordinates + slot);
  }
}

// Runs a formula for one block of members, an operation at a time.
class StackMachine {
 public:
  using R = Batch<double>;

  StackMachine(const PeriodicBox& box, const Particles& particles)
      : box_(box), particles_(particles) {}

  void start_block(const int* members, int count) {
    members_ = members;
    count_ = count;
    for (bool& has : has_coordinate_) has = false;
  }

  [[gnu::noinline, gnu::flatten]] void run(const Program& program, double* results) {
    top_ = -1;
    results_ = results;
    if (program.count == 0) push_result(0, [](int) { return R(0); });
    for (int n = 0; n < program.count; ++n) execute(program.instructions[n]);
    const Operand result = operands_[0];
    if (result.values == results) return;
    for (int k = 0, count = count_; k < count; k += R::kCount) result.at(k).store(results + k);
  }

 private:
  static R truth(const R& a, const R& b) { return if_below(a, b, 1, 0); }  // of a < b
  static R is_set(const R& a) { return truth(0, absolute(a)); }

  // A row of the stack, or one batch of a constant that stands for a whole row.
  struct Operand {
    const double* values;
    int mask;

    R at(int slot) const { return R::load(values + (slot & mask)); }
  };

  // The lowest row is that of the results, which saves a copy.
  double* next_row() { return top_ < 0 ? results_ : rows_[top_ + 1]; }

  Operand pop() { return operands_[top_--]; }

  void push(const Operand& operand) { operands_[++top_] = operand; }

  // Pushes function(slot) for each batch, or only once if the mask says that all are the same.
  template <class Function>
  void push_result(int mask, Function function) {
    double* const top = mask ? next_row() : constants_[top_ + 1];
    const int count = mask ? count_ : 1;
    for (int slot = 0; slot < count; slot += R::kCount) function(slot).store(top + slot);
    push({top, mask});
  }

  template <class Function>
  void change(Function function) {
    const Operand a = pop();
    push_result(a.mask, [&](int slot) { return function(a.at(slot)); });
  }

  template <class Function>
  void combine(Function function) {
    const Operand b = pop(), a = pop();
    push_result(a.mask | b.mask, [&](int slot) { return function(a.at(slot), b.at(slot)); });
  }

  void push_column(const double* column, long stride) {
    double* const top = rows_[top_ + 1];
    for (int k = 0; k < padded(count_); ++k) top[k] = column[members_[k] * stride];
    push({top, ~0});
  }

  void push_coordinate(int axis) {
    if (!has_coordinate_[axis]) {
      gather_wrapped(particles_, members_, count_, box_, axis, coordinates_[axis]);
      has_coordinate_[axis] = true;
    }
    push({coordinates_[axis], ~0});
  }

  void execute(const Instruction& step) {
    switch (step.operation) {
      case Operation::kConstant:
        return push_result(0, [&](int) { return R(step.constant); });
      case Operation::kUniform:
        return push_result(0, [&](int) { return R(step.input->value); });
      case Operation::kCoordinate:
        return push_coordinate(step.number);
      case Operation::kColumn:
        return push_column(step.input->column, step.number);
      case Operation::kNegate:
        return change([](const R& a) { return -a; });
      case Operation::kNot:
        return change([](const R& a) { return 1 - is_set(a); });
      case Operation::kAbs:
        return change([](const R& a) { return absolute(a); });
      case Operation::kFloor:
        return change([](const R& a) { return floor(a); });
      case Operation::kCeil:
        return change([](const R& a) { return -floor(-a); });
      case Operation::kSqrt:
        return change([](const R& a) { return sqrt(a); });
      case Operation::kExp:
        return change([](const R& a) { return exponential(a); });
      case Operation::kSin:
      case Operation::kCos:
        return change([phase = step.operation == Operation::kCos ? 0.5 : 0](const R& a) {
          return sine(a, phase);
        });
      case Operation::kWholePower:
        if (step.number == 2) return change([](const R& a) { return a * a; });
        return change([power = step.number](const R& a) {
          R product = a;
          for (int n = 1; n < power; ++n) product = product * a;
          return product;
        });
      case Operation::kUnaryFunction:
        return change([&](const R& a) { return a.each(step.function); });
      case Operation::kAdd:
        return combine([](const R& a, const R& b) { return a + b; });
      case Operation::kSubtract:
        return combine([](const R& a, const R& b) { return a - b; });
      case Operation::kMultiply:
        return combine([](const R& a, const R& b) { return a * b; });
      case Operation::kDivide:
        return combine([](const R& a, const R& b) { return a / b; });
      case Operation::kLess:
        return combine([](const R& a, const R& b) { return truth(a, b); });
      case Operation::kLessOrEqual:
        return combine([](const R& a, const R& b) { return 1 - truth(b, a); });
      case Operation::kGreater:
        return combine([](const R& a, const R& b) { return truth(b, a); });
      case Operation::kGreaterOrEqual:
        return combine([](const R& a, const R& b) { return 1 - truth(a, b); });
      case Operation::kEqual:
        return combine([](const R& a, const R& b) { return 1 - is_set(a - b); });
      case Operation::kUnequal:
        return combine([](const R& a, const R& b) { return is_set(a - b); });
      case Operation::kAnd:
        return combine([](const R& a, const R& b) { return is_set(a) * is_set(b); });
      case Operation::kOr:
        return combine([](const R& a, const R& b) { return max(is_set(a), is_set(b)); });
      case Operation::kAtan2:
        return combine([](const R& a, const R& b) { return polar_angle(a, b); });
      case Operation::kRemainder:
      case Operation::kPower:
        return combine([is_power = step.operation == Operation::kPower](const R& a, const R& b) {
          int lane = 0;
          return a.each([&](double left) {
            return is_power ? __builtin_pow(left, b[lane++]) : __builtin_fmod(left, b[lane++]);
          });
        });
    }
  }

  const PeriodicBox box_;
  const Particles particles_;
  const int* members_ = nullptr;
  double* results_ = nullptr;
  int count_ = 0, top_ = -1;
  Operand operands_[kStackDepth];
  bool has_coordinate_[3];
  alignas(64) double coordinates_[3][kBlock];
  alignas(64) double rows_[kStackDepth][kBlock], constants_[kStackDepth][R::kCount];
};

inline void evaluate_formula(const Program& program, const PeriodicBox& box, const Members& members,
                             const Particles& particles, double* results) {
  StackMachine machine(box, particles);
  for_blocks(members, [&](int first, int count) {
    machine.start_block(members.index + first, count);
    machine.run(program, results + first);
  });
}

}  // namespace ellipsoids::ISA
