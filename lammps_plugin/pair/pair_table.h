// The numbers of the pair_coeff lines, by pair of types i ≤ j.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "kernels/pair/spheroid.h"

namespace ellipsoids {

// One pair_coeff line. It goes to restart files as it is.
struct PairEntry {
  double epsilon = 0, sigma0 = 0;
  Spheroid shape;
};

// Each coefficient has a square array of its own, because fix adapt writes into those.
class PairTable {
 public:
  void reset(int types) {
    const size_t side = types + 1;
    values_.assign(kNames.size() * side * side, 0);
    rows_.resize(kNames.size() * side);
    for (size_t row = 0; row < rows_.size(); ++row) rows_[row] = &values_[row * side];
    for (size_t field = 0; field < kNames.size(); ++field) arrays_[field] = &rows_[field * side];
  }

  PairEntry get(int i, int j) const {
    const auto value = [&](int field) { return arrays_[field][i][j]; };
    return {value(0), value(1), {value(2), value(3), value(4)}};
  }

  void set(int i, int j, const PairEntry& entry) {
    const auto& [a, b, side_over_end] = entry.shape;
    int field = 0;
    for (const double value : {entry.epsilon, entry.sigma0, a, b, side_over_end}) {
      arrays_[field++][i][j] = value;
    }
  }

  // Null if no coefficient has this name.
  double** array(const std::string& name) {
    for (size_t field = 0; field < kNames.size(); ++field) {
      if (name == kNames[field]) return arrays_[field];
    }
    return nullptr;
  }

 private:
  static constexpr std::array kNames = {"epsilon", "sigma0", "a", "b", "side_over_end"};

  std::vector<double> values_;
  std::vector<double*> rows_;
  std::array<double**, kNames.size()> arrays_{};
};

}  // namespace ellipsoids
