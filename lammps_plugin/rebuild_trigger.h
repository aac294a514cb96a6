// Says when a particle has moved half the neighbour skin, as LAMMPS's own check does, but looks at
// the positions only once the longest moves of the steps so far add up to the distance left.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "kernels/kernels.h"

namespace ellipsoids {

class RebuildTrigger {
 public:
  void reset(const Particles& particles, int count) {
    const auto* coordinates = reinterpret_cast<const double*>(particles.position);
    at_build_.assign(coordinates, coordinates + 3 * size_t(count));
    farthest_ = 0;
  }

  bool is_due(const Particles& particles, double longest_move, double skin) {
    farthest_ += longest_move;
    if (farthest_ < skin / 2) return false;
    double farthest2 = 0;
    for (size_t i = 0; i < at_build_.size() / 3; ++i) {
      const double *now = particles.position[i], *then = &at_build_[3 * i];
      const double x = now[0] - then[0], y = now[1] - then[1], z = now[2] - then[2];
      farthest2 = std::max(farthest2, x * x + y * y + z * z);
    }
    farthest_ = std::sqrt(farthest2);
    // Rebuilding a little early spares a look on every one of the last steps.
    return farthest_ + 2 * longest_move >= skin / 2;
  }

 private:
  std::vector<double> at_build_;
  double farthest_ = 0;  // no particle has moved farther
};

}  // namespace ellipsoids
