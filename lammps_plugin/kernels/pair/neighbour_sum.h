// For each particle, a sum over the partners whose centres are within a range. It takes the place
// of an interaction in the lists, and works in mixed precision only.
//
// Every term lies on a grid on which the sums are exact, so their order has no effect.
#pragma once

#include "evaluator.h"

namespace ellipsoids {

struct NeighbourSum {
  enum class Term {
    kWeight,  // that of the partner's type
    kPolar,   // u_i × u_j
    kNematic  // 2 (u_i·u_j) u_i × u_j
  };

  Term term = Term::kWeight;
  const int* type = nullptr;
  const double* weight_of_type = nullptr;
  const int* mask = nullptr;  // unless it is null, both particles need `group_bit` in it
  int group_bit = 0;
  double* sums = nullptr;  // one for each particle, or three where the term is a vector in space
  PairExtent extent;

  explicit NeighbourSum(double range) : extent{range, 0, range / 2} {}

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
