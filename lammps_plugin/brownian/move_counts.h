// The running totals that fix brownian/ellipsoid reports, and keeps in restart files.
#pragma once

#include <array>
#include <cstdint>
#include <cstdio>

#include "support/restart_record.h"

namespace ellipsoids {

class MoveCounts {
 public:
  enum Kind { kGuarded, kMoves, kTumbles, kReversals, kKinds };

  explicit MoveCounts(LAMMPS_NS::LAMMPS* lmp) : lmp_(lmp) {}

  void add(Kind kind, int count) { on_this_rank_[kind] += count; }

  // All three are collective.
  int64_t total(int kind) const {
    LAMMPS_NS::bigint sum = on_this_rank_[kind];
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_LMP_BIGINT, MPI_SUM, lmp_->world);
    return sum;
  }

  void write(FILE* file) const {
    Stored stored;
    for (int kind = 0; kind < kKinds; ++kind) stored.totals[kind] = total(kind);
    write_record(lmp_, stored, file);
  }

  void read(const char* bytes) {
    Stored stored;
    read_record(lmp_, "fix brownian/ellipsoid", bytes, stored);
    if (lmp_->comm->me == 0) on_this_rank_ = stored.totals;
  }

 private:
  struct Stored {
    int64_t version = 1;  // also covers the layout of the fix's per-atom restart data
    std::array<int64_t, kKinds> totals{};
  };

  LAMMPS_NS::LAMMPS* lmp_;
  std::array<int64_t, kKinds> on_this_rank_{};
};

}  // namespace ellipsoids
