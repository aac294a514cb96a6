// A factor of the propulsion force, tabulated over the box.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "kernels/propulsion.h"
#include "lammps.h"

namespace ellipsoids {

class Pattern {
 public:
  Pattern(LAMMPS_NS::LAMMPS* lmp, const std::string& path, bool interpolates);

  // Before each run, since the boundaries may have changed.
  void fit_to_boundaries();

  PatternTable table() const {
    return {values_.data(), {cells_[0], cells_[1], cells_[2]}, interpolates_};
  }

 private:
  using Cell = std::array<int, 3>;

  int layer(int axis) const;  // the thickness of the outer layer
  double& at(const Cell& cell);

  LAMMPS_NS::LAMMPS* lmp_;
  bool interpolates_;
  Cell cells_{};
  std::vector<double> values_;
};

}  // namespace ellipsoids
