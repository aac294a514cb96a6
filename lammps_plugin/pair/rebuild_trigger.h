// An internal fix that has LAMMPS reneighbour before a pair could be missed, whichever fix moves
// the atoms or changes their types, and however `neigh_modify` is set.
//
// It also undoes the rounding of `fix balance`, which converts the positions to fractions of the
// box and back. Otherwise the path would depend on the number of ranks.
#pragma once

#include <array>
#include <vector>

#include "support/fix_with_atom_vectors.h"

namespace ellipsoids {

class PairEllipsoid;

// Adds the fix, or moves it behind all others. Not from inside a fix's init().
void require_rebuild_trigger(LAMMPS_NS::LAMMPS* lmp);

class FixRebuildTrigger : public FixWithAtomVectors {
 public:
  static constexpr const char* kStyle = "ellipsoid/rebuild";

  FixRebuildTrigger(LAMMPS_NS::LAMMPS* lmp, int count, char** words);

  int setmask() override;
  void init() override;
  void setup_pre_exchange() override;
  void pre_exchange() override;
  void setup_post_neighbor() override;
  void post_neighbor() override;
  void post_integrate() override;
  void pre_force(int vflag) override;
  void setup_pre_force(int vflag) override { pre_force(vflag); }
  void min_pre_force(int vflag) override { pre_force(vflag); }
  void pre_force_respa(int vflag, int /*level*/, int /*loop*/) override { pre_force(vflag); }
  void setup_pre_force_respa(int vflag, int /*level*/) override { pre_force(vflag); }

 private:
  void remember_positions();
  bool lammps_checks() const;
  bool types_have_changed() const;
  double farthest_move() const;
  std::array<double, 9> box() const;
  double box_change() const;

  PairEllipsoid* pair_ = nullptr;  // if it is the only pair style; it then watches the atoms
  std::vector<PairEllipsoid*> all_pairs_;
  std::vector<LAMMPS_NS::Fix*> balancers_;
  // In atom_vectors_, from before a balancer acts.
  bool can_keep_positions_ = false, has_positions_ = false;
  std::vector<int> types_at_build_;
  std::vector<double> positions_at_build_;
  std::array<double, 9> box_at_build_{};
};

}  // namespace ellipsoids
