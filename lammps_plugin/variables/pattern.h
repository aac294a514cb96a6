// A factor of the propulsion force, tabulated over the box.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "kernels/variables/variable_kernels.h"
#include "lammps.h"

namespace ellipsoids {

class Pattern {
 public:
  Pattern(LAMMPS_NS::LAMMPS* lmp, const std::string& path, bool interpolates);

  // Before each run, since the boundaries may have changed.
  void fit_to_boundaries();

  PatternTable table() const {
    const auto* squares = reinterpret_cast<const float (*)[4]>(squares_.data());
    return {squares, {cells_[0], cells_[1], cells_[2]}, interpolates_};
  }

 private:
  // Also for cells just beyond the box.
  float value_at(const std::array<int, 3>& cell) const;

  LAMMPS_NS::LAMMPS* lmp_;
  bool interpolates_;
  std::array<int, 3> cells_{}, periodicity_{};
  std::vector<float> values_, squares_;
};

}  // namespace ellipsoids
