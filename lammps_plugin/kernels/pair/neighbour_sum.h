// For each particle, a sum over the partners whose centres are within a range. It takes the place
// of an interaction in the lists, and works in mixed precision only.
//
// The terms are integers. Their order then has no effect, and a CPU adds them to memory faster.
#pragma once

#include <cstdint>

#include "evaluator.h"

namespace ellipsoids {

struct NeighbourSum {
  enum class Term {
    kWeight,  // that of the partner's type
    kPolar,   // u_i × u_j
    kNematic  // 2 (u_i·u_j) u_i × u_j
  };

  static constexpr double kTorqueUnit = 0x1p-21;

  Term term = Term::kWeight;
  const int* type = nullptr;
  const int64_t* weight_of_type = nullptr;
  const int* mask = nullptr;  // unless it is null, both particles need `group_bit` in it
  int group_bit = 0;
  int64_t* sums = nullptr;  // one for each particle, or three where the term is a vector in space
  PairExtent extent;

  explicit NeighbourSum(double range) : extent{range, 0, 0, range / 2} {}

  template <class R, int Dim>
  R contact(const PairGeometry<R, Dim>& pair) const {
    return dot(pair.d, pair.d);
  }

  template <class R>
  unsigned farther_than(double margin, const R& distance2) const {
    return below(R((extent.cutoff + margin) * (extent.cutoff + margin)), distance2);
  }
};

}  // namespace ellipsoids
