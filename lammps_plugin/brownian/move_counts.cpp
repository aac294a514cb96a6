#include "move_counts.h"

#include <cstring>

#include "comm.h"
#include "support/lammps_compat.h"

namespace ellipsoids {

namespace {

// Also covers the layout of the fix's per-atom restart data.
constexpr int64_t kRestartVersion = 1;

struct Stored {
  int64_t version;
  std::array<int64_t, MoveCounts::kKinds> totals;
};

}  // namespace

int64_t MoveCounts::total(int kind) const {
  LAMMPS_NS::bigint mine = on_this_rank_[kind], sum = 0;
  MPI_Allreduce(&mine, &sum, 1, MPI_LMP_BIGINT, MPI_SUM, lmp_->world);
  return sum;
}

void MoveCounts::write(FILE* file) const {
  Stored stored = {kRestartVersion, {}};
  for (int kind = 0; kind < kKinds; ++kind) stored.totals[kind] = total(kind);
  if (lmp_->comm->me != 0) return;
  const int size = sizeof stored;
  std::fwrite(&size, sizeof size, 1, file);
  std::fwrite(&stored, sizeof stored, 1, file);
}

void MoveCounts::read(const char* bytes) {
  Stored stored{};
  std::memcpy(&stored.version, bytes, sizeof stored.version);
  if (stored.version != kRestartVersion) {
    stop(lmp_, FLERR,
         format("The restart file holds fix brownian/ellipsoid in format {}, but this plugin reads "
                "format {}. Use the newer plugin that wrote it",
                stored.version, kRestartVersion));
  }
  std::memcpy(&stored, bytes, sizeof stored);
  if (lmp_->comm->me == 0) on_this_rank_ = stored.totals;
}

}  // namespace ellipsoids
