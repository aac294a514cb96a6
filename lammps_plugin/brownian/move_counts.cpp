#include "move_counts.h"

#include "support/restart_record.h"

namespace ellipsoids {

namespace {

struct Stored {
  int64_t version = 1;  // also covers the layout of the fix's per-atom restart data
  std::array<int64_t, MoveCounts::kKinds> totals{};
};

}  // namespace

int64_t MoveCounts::total(int kind) const {
  LAMMPS_NS::bigint mine = on_this_rank_[kind], sum = 0;
  MPI_Allreduce(&mine, &sum, 1, MPI_LMP_BIGINT, MPI_SUM, lmp_->world);
  return sum;
}

void MoveCounts::write(FILE* file) const {
  Stored stored;
  for (int kind = 0; kind < kKinds; ++kind) stored.totals[kind] = total(kind);
  write_record(lmp_, stored, file);
}

void MoveCounts::read(const char* bytes) {
  Stored stored;
  read_record(lmp_, "fix brownian/ellipsoid", bytes, stored);
  if (lmp_->comm->me == 0) on_this_rank_ = stored.totals;
}

}  // namespace ellipsoids
