// Gives each member its propulsion force, from a formula or from a table over the box.
#pragma once

#include "brownian_batches.h"
#include "propulsion_functions.h"
#include "simd/rows.h"

namespace ellipsoids::ISA {

template <class R>
R wrapped(const R& x, const PeriodicBox& box, int axis) {
  return mul_add(small_floor((x - box.low[axis]) * box.per_period[axis]), -box.length[axis], x);
}

// Runs a formula for one block of members, an operation at a time.
class StackMachine {
 public:
  using R = Batch<double>;

  StackMachine(const PeriodicBox& box, const Particles& particles)
      : box_(box), particles_(particles) {}

  void run(const Program& program, const int* members, int count, double* results) {
    members_ = members;
    count_ = count;
    top_ = -1;
    for (int n = 0; n < program.count; ++n) execute(program.instructions[n]);
    for (int k = 0; k < count; k += R::kCount) R::load(stack_[0] + k).store(results + k);
  }

 private:
  static R truth(const R& a, const R& b) { return if_below(a, b, 1, 0); }  // of a < b
  static R is_set(const R& a) { return truth(0, absolute(a)); }

  template <class Function>
  void change(Function function) {
    double* const top = stack_[top_];
    for (int k = 0, count = count_; k < count; k += R::kCount) {
      function(R::load(top + k)).store(top + k);
    }
  }

  template <class Function>
  void combine(Function function) {
    const double* const right = stack_[top_];
    double* const left = stack_[--top_];
    for (int k = 0, count = count_; k < count; k += R::kCount) {
      function(R::load(left + k), R::load(right + k)).store(left + k);
    }
  }

  void push_coordinate(int axis) {
    double* const top = stack_[++top_];
    const PeriodicBox box = box_;
    const auto* const position = particles_.position;
    for_batches<R::kCount>(members_, count_, [&](auto index, int slot) {
      const auto row = [&](int k) { return position[index(k)] + axis / 2; };
      const Vec<R, 2> two = load_vectors<R, 2>(row);
      wrapped(axis == 0 ? two[0] : two[1], box, axis).store(top + slot);
    });
  }

  [[gnu::flatten]] void execute(const Instruction& step) {
    switch (step.operation) {
      case Operation::kConstant:
        ++top_;
        return change([value = R(step.constant)](const R&) { return value; });
      case Operation::kCoordinate:
        return push_coordinate(step.number);
      case Operation::kColumn:
        ++top_;
        for (int k = 0; k < padded(count_); ++k) {
          stack_[top_][k] = step.column[long{members_[k]} * step.number];
        }
        return;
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
        return change([power = step.number](const R& a) {
          R product = a;
          for (int n = 1; n < power; ++n) product = product * a;
          return product;
        });
      case Operation::kUnaryFunction:
        return change([&](const R& a) { return a.each(step.unary); });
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
      case Operation::kBinaryFunction:
        --top_;
        for (int k = 0; k < count_; ++k) {
          stack_[top_][k] = step.binary(stack_[top_][k], stack_[top_ + 1][k]);
        }
        for (int k = count_; k < padded(count_); ++k) stack_[top_][k] = stack_[top_][count_ - 1];
        return;
    }
  }

  const PeriodicBox box_;
  const Particles particles_;
  const int* members_ = nullptr;
  int count_ = 0, top_ = -1;
  alignas(64) double stack_[kStackDepth][kBlock] = {};
};

inline void evaluate_formula(const Program& program, const PeriodicBox& box, const Members& members,
                             const Particles& particles, double* results) {
  StackMachine machine(box, particles);
  for_blocks(members, [&](int first, int count) {
    machine.run(program, members.index + first, count, results + first);
  });
}

// Interpolates along the first Axes axes, from the table's entries at `corner` plus each offset.
template <int Axes, class R, int Dim>
R interpolate(const double* corner, const uint64_t* offsets, const long (&strides)[Dim],
              const Vec<R, Dim>& weights) {
  R ends[2];
  if constexpr (Axes == 1) {
    load_rows([&](int k) { return corner + offsets[k]; }, ends);
  } else {
    ends[0] = interpolate<Axes - 1>(corner, offsets, strides, weights);
    ends[1] = interpolate<Axes - 1>(corner + strides[Axes - 1], offsets, strides, weights);
  }
  return mul_add(weights[Axes - 1], ends[1] - ends[0], ends[0]);
}

template <int Dim>
[[gnu::flatten]] void apply_pattern(const PatternTable& pattern, const PeriodicBox& bounds,
                                    const Members& members, const Particles& particles,
                                    double* values) {
  using R = Batch<double>;
  const PatternTable table = pattern;
  const PeriodicBox box = bounds;
  const auto* const positions = particles.position;
  // In units of cells, counted from the centre of the outer layer, or for the nearest cell from
  // that layer's low edge.
  const double lowest = table.interpolates ? 0.5 : 1;
  double per_cell[Dim];
  long strides[Dim];
  for (int axis = 0; axis < Dim; ++axis) {
    per_cell[axis] = table.cells[axis] / box.length[axis];
    strides[axis] = axis == 0 ? 1 : strides[axis - 1] * (table.cells[axis - 1] + 2);
  }

  alignas(64) uint64_t offsets[kBlock];
  alignas(64) double weights[Dim][kBlock];
  for_blocks(members, [&](int first, int count) {
    for_batches<R::kCount>(members.index + first, count, [&](auto index, int slot) {
      const auto position = load_vectors<R, Dim>([&](int k) { return positions[index(k)]; });
      R offset = 0x1p52;  // which puts a whole number into the low bits
      for (int axis = 0; axis < Dim; ++axis) {
        const R highest = table.cells[axis] + 0.5;
        R place =
            mul_add(wrapped(position[axis], box, axis) - box.low[axis], per_cell[axis], lowest);
        place = max(if_below(highest, place, highest, place), lowest);
        const R cell = small_floor(place);
        offset = mul_add(cell, double(strides[axis]), offset);
        (table.interpolates ? place - cell : R(0)).store(weights[axis] + slot);
      }
      (bit_cast<uint64_t>(offset) & 0xFFFFFFFFFFFFF).store(offsets + slot);
    });
    for (int slot = 0; slot < count; slot += R::kCount) {
      const auto weight = Vec<R, Dim>::from_axes([&](int c) { return R::load(weights[c] + slot); });
      const R found = table.interpolates
                          ? interpolate<Dim>(table.values, offsets + slot, strides, weight)
                          : interpolate<1>(table.values, offsets + slot, strides, weight);
      (found * R::load(values + first + slot)).store(values + first + slot);
    }
  });
}

}  // namespace ellipsoids::ISA
