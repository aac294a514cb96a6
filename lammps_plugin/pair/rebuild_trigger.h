// An internal fix that has LAMMPS reneighbour before a pair could be missed, whichever fix moves
// the atoms and however `neigh_modify` is set.
#pragma once

#include <array>
#include <vector>

#include "fix.h"

namespace ellipsoids {

class PairEllipsoid;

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

  PairEllipsoid* pair_ = nullptr;  // if it is the only pair style; it then watches the atoms
  std::vector<double> positions_at_build_;
  std::array<double, 9> box_at_build_{};
};

}  // namespace ellipsoids
