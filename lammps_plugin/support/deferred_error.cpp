#include "deferred_error.h"

#include <cmath>
#include <utility>

#include "comm.h"
#include "lammps_compat.h"
#include "output.h"
#include "update.h"

namespace ellipsoids {

void DeferredError::record(const std::string& message) {
  if (!message_.empty() || message.empty()) return;
  const LAMMPS_NS::Update& update = *lmp_->update;
  message_ = message;
  step_ = update.ntimestep;
  // Where the timestep varies, a step's number does not tell its time.
  if (!lmp_->modify->get_fix_by_style("^dt/").empty()) {
    message_ += format(" (at time {:.9g})", update.atime + (step_ - update.atimestep) * update.dt);
  }
}

void DeferredError::raise_if_due() {
  const LAMMPS_NS::Update& update = *lmp_->update;
  const bool is_dynamics = update.whichflag == 1 && !update.setupflag;
  if (lmp_->comm->nprocs == 1 || !is_dynamics || update.ntimestep % 100 == 0 ||
      update.ntimestep == lmp_->output->next || update.ntimestep == update.laststep) {
    raise();
  }
}

void DeferredError::raise() {
  struct {
    double step;
    int rank;
  } first = {message_.empty() ? HUGE_VAL : double(step_), lmp_->comm->me};
  if (lmp_->comm->nprocs > 1) {
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_DOUBLE_INT, MPI_MINLOC, lmp_->world);
  }
  if (first.step == HUGE_VAL) return;

  std::string message = std::exchange(message_, "");
  int length = message.size();
  MPI_Bcast(&length, 1, MPI_INT, first.rank, lmp_->world);
  message.resize(length);
  MPI_Bcast(message.data(), length, MPI_CHAR, first.rank, lmp_->world);
  stop(lmp_, FLERR, message);
}

}  // namespace ellipsoids
