// The running totals that fix brownian/ellipsoid reports, and keeps in restart files.
#pragma once

#include <array>
#include <cstdint>
#include <cstdio>

#include "lammps.h"

namespace ellipsoids {

class MoveCounts {
 public:
  enum Kind { kGuarded, kMoves, kTumbles, kReversals, kKinds };

  explicit MoveCounts(LAMMPS_NS::LAMMPS* lmp) : lmp_(lmp) {}

  void add(Kind kind, int count) { on_this_rank_[kind] += count; }

  // All three are collective.
  int64_t total(int kind) const;
  void write(FILE* file) const;
  void read(const char* bytes);

 private:
  LAMMPS_NS::LAMMPS* lmp_;
  std::array<int64_t, kKinds> on_this_rank_{};
};

}  // namespace ellipsoids
