// Finds the particles that may touch a wall.
#pragma once

#include "kernels/simd/rows.h"
#include "kernels/variables/functions.h"
#include "wall_kernels.h"

namespace ellipsoids::ISA {

// Calls function(positions, first, lanes) for each batch. `lanes` has a bit for each real particle.
template <int Dim, class Function>
void for_positions(const Particles& particles, int count, Function function) {
  using R = Batch<double>;
  const auto* const rows = particles.position;
  long first = 0;
  for (; first + R::kCount <= count; first += R::kCount) {
    function(load_vectors<R, Dim>([&](int k) { return rows[first + k]; }), first, ~0U);
  }
  if (first == count) return;
  const auto row = [&](int k) { return rows[first + k < count ? first + k : first]; };
  function(load_vectors<R, Dim>(row), first, (1U << (count - first)) - 1);
}

using Indices = Lanes<int32_t, Batch<double>::kCount>;

inline Indices counting_from(int first) {
  constexpr int32_t kLanes[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  static_assert(Indices::kCount <= 16);
  return Indices::load(kLanes) + first;
}

template <int Dim>
[[gnu::flatten]] int find_outside(const Clearing& given, const Particles& particles, int count,
                                  int* found) {
  using R = Batch<double>;
  const Clearing clearing = given;  // a copy, which the stores cannot change
  int total = 0;
  for_positions<Dim>(particles, count, [&](const Vec<R, Dim>& x, int first, unsigned lanes) {
    const auto offset = x - Vec<R, Dim>::from_axes([&](int c) { return R(clearing.centre[c]); });
    unsigned inside = below(dot(offset, offset), clearing.radius2);
    for (int c = 0; c < Dim; ++c)
      inside &= below(clearing.low[c], x[c]) & below(x[c], clearing.high[c]);
    total += store_where(lanes & ~inside, counting_from(first), found + total);
  });
  return total;
}

template <int Dim>
[[gnu::flatten]] int find_in_cells(const CellTable& given, const Particles& particles, int count,
                                   int* found, int* cells) {
  using R = Batch<double>;
  const CellTable table = given;
  for_positions<Dim>(particles, count, [&](const Vec<R, Dim>& x, int first, unsigned /*lanes*/) {
    R cell = 0;
    for (int c = Dim - 1; c >= 0; --c) {
      const R place = max((x[c] - table.low[c]) * table.per_cell[c], 0), last = table.cells[c] - 1;
      cell = mul_add(cell, table.cells[c], floor(if_below(place, last, place, last)));
    }
    cell = cell + 0x1p52;  // which puts a whole number into the low bits
    const reg::Floats words = reg::low_words(cell.part[0], cell.part[1]);
    __builtin_memcpy(cells + first, &words, sizeof words);
  });
  int total = 0;
  for (int first = 0; first < count; first += Indices::kCount) {
    const int* const batch = cells + first;
    unsigned looks = 0;
    for (int k = 0; k < Indices::kCount; ++k) looks |= unsigned{table.needs_look[batch[k]]} << k;
    if (count - first < Indices::kCount) looks &= (1U << (count - first)) - 1;
    store_where(looks, Indices::load(batch), cells + total);
    total += store_where(looks, counting_from(first), found + total);
  }
  return total;
}

[[gnu::flatten]] inline int keep_near_strips(const Strips& strips, const Particles& particles,
                                             int count, int* found, int* cells) {
  using R = Batch<double>;
  for (int k = count; k < padded(count); ++k) {
    found[k] = found[0];
    cells[k] = cells[0];
  }
  int total = 0;
  for (int first = 0; first < count; first += R::kCount) {
    const int *const who = found + first, *const where = cells + first;
    R strip[4];
    load_rows([&](int k) { return strips.rows[strips.of_cell[where[k]]]; }, strip);
    const auto x = load_vectors<R, 2>([&](int k) { return particles.position[who[k]]; });
    const auto u = unit(load_vectors<R, 3>([&](int k) { return particles.orientation[who[k]]; }));
    const R distance = absolute(mul_add(strip[0], x[0], strip[1] * x[1]) - strip[2]) - strip[3];
    const R cosine = absolute(mul_add(strip[0], u[0], strip[1] * u[1]));
    const R room = max(distance - strips.cutoff, 0);
    unsigned clear = below(mul_add(cosine, strips.lever, strips.radius), room);
    clear |=
        below(mul_add(cosine * cosine, strips.focal2, strips.radius * strips.radius), room * room);
    if (count - first < R::kCount) clear |= ~0U << (count - first);
    store_where(~clear, Indices::load(where), cells + total);
    total += store_where(~clear, Indices::load(who), found + total);
  }
  return total;
}

template <int Dim>
constexpr WallKernels kWallKernels = {find_outside<Dim>, find_in_cells<Dim>, keep_near_strips};

}  // namespace ellipsoids::ISA
