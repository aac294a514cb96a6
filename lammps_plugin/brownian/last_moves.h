// An internal fix that keeps each atom's last move and turn, for the memory. All Brownian fixes
// share it, so that many of them cost no more than one when atoms are sorted or migrate.
#pragma once

#include <algorithm>
#include <string>

#include "domain.h"
#include "modify.h"
#include "support/fix_with_atom_vectors.h"
#include "update.h"

namespace ellipsoids {

class FixLastMoves : public FixWithAtomVectors {
 public:
  static constexpr const char *kId = "ELLIPSOID_MEMORY", *kStyle = "ellipsoid/memory";

  static FixLastMoves* find(LAMMPS_NS::LAMMPS* lmp) {
    return dynamic_cast<FixLastMoves*>(lmp->modify->get_fix_by_id(kId));
  }

  // From a post_constructor(): by the first run LAMMPS has dropped what a restart file held for it.
  static void require(LAMMPS_NS::LAMMPS* lmp) {
    if (!find(lmp)) lmp->modify->add_fix(std::string(kId) + " all " + kStyle);
  }

  FixLastMoves(LAMMPS_NS::LAMMPS* lmp, int count, char** words)
      : FixWithAtomVectors(lmp, count, words) {
    keep_atom_vectors(domain->dimension - 1);
  }

  int setmask() override { return LAMMPS_NS::FixConst::POST_INTEGRATE; }

  // A move that is older than one step is forgotten.
  void post_integrate() override {
    if (holds_moves_ && !is_used_) std::fill(atom_vectors_.begin(), atom_vectors_.end(), Vector{});
    holds_moves_ = is_used_;
    is_used_ = false;
  }

  double* for_this_step() {
    is_used_ = true;
    return atom_vectors_.empty() ? nullptr : atom_vectors_[0].data();
  }

 private:
  bool is_used_ = false, holds_moves_ = true;
};

}  // namespace ellipsoids
