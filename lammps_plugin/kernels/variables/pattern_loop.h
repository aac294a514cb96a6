// Gives each member the value of a table over the box.
#pragma once

#include "kernels/brownian/brownian_batches.h"
#include "kernels/simd/rows.h"
#include "variable_kernels.h"

namespace ellipsoids::ISA {

// Finds the pattern's value for one block of members.
template <int Dim>
class PatternReader {
 public:
  using R = Batch<double>;
  using Single = Lanes<float, R::kCount>;

  PatternReader(const PatternTable& table, const PeriodicBox& box) : table_(table), box_(box) {
    for (int axis = 0; axis < Dim; ++axis) {
      per_cell_[axis] = table.cells[axis] / box.length[axis];
      strides_[axis] = axis == 0 ? 1 : strides_[axis - 1] * (table.cells[axis - 1] + 1);
    }
  }

  void locate(const Vec<R, Dim>& position, int slot) {
    // Chosen so that the whole part of `place` is the entry of the table.
    const double lowest = table_.interpolates ? 0.5 : 1;
    R entry = 0x1p52;  // which puts a whole number into the low bits
    for (int axis = 0; axis < Dim; ++axis) {
      const R inside = wrapped(position[axis], box_, axis) - box_.low[axis];
      const R highest = table_.cells[axis] + 0.5, exact = mul_add(inside, per_cell_[axis], lowest);
      const R place = max(if_below(highest, exact, highest, exact), lowest), whole = floor(place);
      entry = mul_add(whole, double(strides_[axis]), entry);
      to_float(place - whole).store(weights_[axis] + slot);
    }
    (bit_cast<uint64_t>(entry) & 0xFFFFFFFFFFFFF).store(entries_ + slot);
  }

  Single value(int slot) const {
    const Single below = in_layer(slot, 0);
    if (Dim == 2 || !table_.interpolates) return below;
    return blend(below, in_layer(slot, strides_[Dim - 1]), Dim - 1, slot);
  }

 private:
  Single blend(const Single& from, const Single& to, int axis, int slot) const {
    return mul_add(Single::load(weights_[axis] + slot), to - from, from);
  }

  Single in_layer(int slot, long shift) const {
    Single corner[4];
    load_rows([&](int k) { return table_.squares[entries_[slot + k] + shift]; }, corner);
    if (!table_.interpolates) return corner[0];
    return blend(blend(corner[0], corner[1], 0, slot), blend(corner[2], corner[3], 0, slot), 1,
                 slot);
  }

  const PatternTable table_;
  const PeriodicBox box_;
  double per_cell_[Dim];
  long strides_[Dim];
  alignas(64) uint64_t entries_[kBlock];
  alignas(64) float weights_[Dim][kBlock];
};

template <int Dim>
[[gnu::flatten]] void apply_pattern(const PatternTable& table, const PeriodicBox& box,
                                    const Members& members, const Particles& particles,
                                    const double* factors, double factor, double* results) {
  using R = Batch<double>;
  PatternReader<Dim> reader(table, box);
  const auto* const positions = particles.position;
  for_blocks(members, [&](int first, int count) {
    for_batches<R::kCount>(members.index + first, count, [&](auto index, int slot) {
      reader.locate(load_vectors<R, Dim>([&](int k) { return positions[index(k)]; }), slot);
    });
    for (int slot = 0; slot < count; slot += R::kCount) {
      float found[R::kCount];
      reader.value(slot).store(found);
      const R wide =
          R::from_parts([&](int p) { return reg::load_widened(found + p * R::kPerPart); });
      (wide * (factors ? R::load(factors + first + slot) : R(factor)))
          .store(results + first + slot);
    }
  });
}

}  // namespace ellipsoids::ISA
