// The evaluators for which the pair loops are compiled. A new interaction is added to this list.
#pragma once

#include <type_traits>

#include "gayberne_wca.h"
#include "neighbour_sum.h"
#include "rod_wca.h"

namespace ellipsoids {

template <class... Evaluators>
struct EvaluatorList {
  template <class Evaluator>
  static constexpr int place_of() {
    static_assert((std::is_same_v<Evaluator, Evaluators> || ...), "add it to Interactions");
    constexpr bool kMatches[] = {std::is_same_v<Evaluator, Evaluators>...};
    int place = 0;
    while (!kMatches[place]) ++place;
    return place;
  }
};

using Interactions = EvaluatorList<GayBerneWca<true>, GayBerneWca<false>, RodWca, NeighbourSum>;

}  // namespace ellipsoids
