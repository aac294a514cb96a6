#pragma once

#include <cstdint>

#include "geometry.h"

namespace pyorch {

// What is added up over the particles that go from r, u to r', u'. With c = u·u' and s = (u×u')_z:
enum MoveSum : uint8_t {
  kMoves,          // 1
  kSquare,         // |r' − r|²
  kTurns,          // 1, if the particle has an orientation both times
  kCosine,         // c
  kSine,           // s
  kCosineSquared,  // c²
  kCosineSine,     // c·s
  kAdvance,        // (r' − r)·(u + u')/2
  kMoveSums
};

// `before` and `after` have a row (r, u) per particle; u is zero where there is none. Each particle
// adds to the row of `sums` that `cells` names.
inline void add_moves(const double* before, const double* after, const int64_t* cells, long count,
                      double* sums) {
  for (long i = 0; i < count; ++i, before += 6, after += 6) {
    const Vector move{after[0] - before[0], after[1] - before[1], after[2] - before[2]};
    const Vector u{before[3], before[4], before[5]}, v{after[3], after[4], after[5]};
    double* sum = sums + cells[i] * kMoveSums;
    sum[kMoves] += 1;
    sum[kSquare] += dot(move, move);
    if (dot(u, u) * dot(v, v) == 0) continue;
    const double cosine = dot(u, v), sine = u[0] * v[1] - u[1] * v[0];
    sum[kTurns] += 1;
    sum[kCosine] += cosine;
    sum[kSine] += sine;
    sum[kCosineSquared] += cosine * cosine;
    sum[kCosineSine] += cosine * sine;
    sum[kAdvance] += (dot(move, u) + dot(move, v)) / 2;
  }
}

}  // namespace pyorch
