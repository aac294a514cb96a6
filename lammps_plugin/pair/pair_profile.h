// Where the pair style's time goes. It is kept under `timer full`, and logged after a run.
#pragma once

#include <mpi.h>

#include <array>
#include <string>

#include "comm.h"
#include "support/lammps_compat.h"
#include "timer.h"

namespace ellipsoids {

class PairProfile {
 public:
  enum Stage { kPoses, kSearch, kPruning, kForces, kWaiting, kStages };

  // Charges its own lifetime to a stage.
  class Span {
   public:
    Span(PairProfile& profile, Stage stage)
        : seconds_(profile.is_kept_ ? &profile.seconds_[stage] : nullptr) {
      if (!seconds_) return;
      ++profile.calls_[stage];
      *seconds_ -= MPI_Wtime();
    }
    Span(const Span&) = delete;
    Span& operator=(const Span&) = delete;
    ~Span() {
      if (seconds_) *seconds_ += MPI_Wtime();
    }

   private:
    double* seconds_;
  };

  void restart(LAMMPS_NS::LAMMPS* lmp) {
    *this = {};
    is_kept_ = lmp->timer->has_full();
  }

  // Collective. The seconds are the mean over the ranks.
  void log(LAMMPS_NS::LAMMPS* lmp, const std::string& style) {
    if (!is_kept_) return;
    MPI_Allreduce(MPI_IN_PLACE, seconds_.data(), kStages, MPI_DOUBLE, MPI_SUM, lmp->world);
    constexpr std::array kNames = {"poses", "search", "pruning", "forces", "waiting"};
    for (int stage = 0; stage < kStages && lmp->comm->me == 0; ++stage) {
      LAMMPS_NS::utils::logmesg(lmp, format("{} {}: {:.6f} s in {} calls\n", style, kNames[stage],
                                            seconds_[stage] / lmp->comm->nprocs, calls_[stage]));
    }
    restart(lmp);
  }

 private:
  bool is_kept_ = false;
  std::array<double, kStages> seconds_{};
  std::array<LAMMPS_NS::bigint, kStages> calls_{};
};

}  // namespace ellipsoids
