// An internal fix that has LAMMPS reneighbour before a pair could be missed, whichever fix moves
// the atoms and however `neigh_modify` is set.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "fix.h"
#include "kernels/kernels.h"

namespace ellipsoids {

class PairGayBerneWCA;

// Adds the fix, or moves it behind all others. Not from inside a fix's init().
void require_rebuild_trigger(LAMMPS_NS::LAMMPS* lmp);

class FixRebuildTrigger : public LAMMPS_NS::Fix {
 public:
  static constexpr const char* kStyle = "ellipsoid/rebuild";

  FixRebuildTrigger(LAMMPS_NS::LAMMPS* lmp, int count, char** words);

  int setmask() override;
  void init() override;
  void setup_pre_exchange() override;
  void setup_post_neighbor() override;
  void post_neighbor() override;
  void post_integrate() override;

 private:
  bool lammps_checks() const;
  double farthest_move() const;
  std::array<double, 9> box() const;
  double box_change() const;

  PairGayBerneWCA* pair_ = nullptr;  // if it is the only pair style; it then watches the atoms
  std::vector<double> positions_at_build_;
  std::array<double, 9> box_at_build_{};
};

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
