// Finds the pairs of nearby particles in a grid of cells.
#pragma once

#include "kernels/kernels.h"
#include "kernels/simd/lanes.h"
#include "kernels/simd/vec.h"

namespace ellipsoids::ISA {

// Each particle looks ahead of itself in the sorted order: to the end of the next cell, and into
// the rows of three cells that touch its own cell and come later.
template <int Dim, bool HasReach>
[[gnu::flatten, gnu::noinline]] int search_cells(const CellGrid& cells, int& next,
                                                 const PairList& to, int enough) {
  using R = Lanes<float, reg::kBytes / sizeof(float)>;
  using Indices = Lanes<int32_t, R::kCount>;
  const CellGrid grid = cells;
  const PairList pairs = to;
  constexpr int kRows = Dim == 2 ? 1 : 4;
  const int rows[] = {grid.row, grid.plane - grid.row, grid.plane, grid.plane + grid.row};
  const R radius2 = grid.radius * grid.radius;
  int found = 0, slot = next;
  for (; slot < grid.count && found < enough; ++slot) {
    const int particle = grid.particle[slot];
    const auto centre = Vec<R, Dim>::from_axes([&](int c) { return R(grid.coordinate[c][slot]); });
    const Indices partners_end = particle < grid.owned ? grid.count : grid.owned;
    const auto look = [&](int first, int last) {
      do {
        const auto d =
            Vec<R, Dim>::from_axes([&](int c) { return R::load(grid.coordinate[c] + first); }) -
            centre;
        const Indices partners = Indices::load(grid.particle + first);
        const int left = last - first < R::kCount ? last - first : R::kCount;
        R limit2 = radius2;
        if constexpr (HasReach) {
          const R reach = R::load(grid.reach + first) + grid.reach[slot];
          limit2 = min(reach * reach, radius2);
        }
        const unsigned near =
            below(dot(d, d), limit2) & below(partners, partners_end) & ((1U << left) - 1);
        Indices(particle).store(pairs.i + found);
        found += store_where(near, partners, pairs.j + found);
        first += R::kCount;
      } while (first < last);
    };
    const int* start = grid.start + grid.cell[slot];
    look(slot + 1, start[2]);
    for (int r = 0; r < kRows; ++r) look(start[rows[r] - 1], start[rows[r] + 2]);
  }
  next = slot;
  return found;
}

template <int Dim>
int find_pairs(const CellGrid& cells, int& next, const PairList& to, int enough) {
  return (cells.reach ? search_cells<Dim, true> : search_cells<Dim, false>)(cells, next, to,
                                                                            enough);
}

}  // namespace ellipsoids::ISA
