// What fix wall/ellipsoid sees of the vectorised code. Most particles touch no wall, and these
// kernels pass them by. Each lists the others in rising order, and returns their number.
#pragma once

#include <cstdint>

#include "kernels/particles.h"

namespace ellipsoids {

// The places that are both in a box and in a ball.
struct Clearing {
  double low[3], high[3], centre[3], radius2;
};

// Equal cells, numbered along x first. Places beyond them belong to the outermost.
struct CellTable {
  double low[3], per_cell[3];
  int cells[3];
  const uint8_t* needs_look;  // 0 or 1 for each
};

// For each cell, a strip of the xy plane that holds all that can be touched from there.
struct Strips {
  const int* of_cell;
  const double (*rows)[4];  // the normal's x and y, the middle along it, and half the width
  // A particle's extent at a cosine c is at most √(radius² + focal2 c²), and radius + lever |c|.
  double radius, focal2, lever, cutoff;
};

// The lists have room for kPadding more than `count`.
struct WallKernels {
  int (*find_outside)(const Clearing&, const Particles&, int count, int* found);
  int (*find_in_cells)(const CellTable&, const Particles&, int count, int* found, int* cells);
  // Keeps those of a list who may come within the cutoff of their cell's strip.
  int (*keep_near_strips)(const Strips&, const Particles&, int count, int* found, int* cells);
};

}  // namespace ellipsoids
