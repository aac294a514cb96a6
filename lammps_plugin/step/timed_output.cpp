#include "timed_output.h"

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "input.h"
#include "memory.h"
#include "output.h"
#include "support/deferred_error.h"
#include "support/lammps_compat.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

void schedule_timed_dumps(LAMMPS* lmp, double time_before, double time, double next_dt) {
  Output& output = *lmp->output;
  if (!output.any_time_dumps || lmp->update->restrict_output) return;
  const bigint step = lmp->update->ntimestep;
  const double tolerance = 1e-4 * (time - time_before);
  output.next_dump_any = output.next_time_dump_any = MAXBIGINT;
  for (int d = 0; d < output.ndump; ++d) {
    if (output.mode_dump[d] == 1) {
      double& due = output.next_time_dump[d];
      if (const double every = output.every_time_dump[d]; every > 0) {
        due = (std::floor((time_before + tolerance) / every) + 1) * every;
      }
      const double steps = std::ceil((due - time - tolerance) / next_dt);
      output.next_dump[d] = step + bigint(std::clamp(steps, 0.0, 1e15));
      output.next_time_dump_any = std::min(output.next_time_dump_any, output.next_dump[d]);
    }
    output.next_dump_any = std::min(output.next_dump_any, output.next_dump[d]);
  }
  output.next = std::min({output.next_dump_any, output.next_restart, output.next_thermo});
}

TimedPrint::TimedPrint(LAMMPS* lmp, Arguments& arguments, double interval) : lmp_(lmp) {
  const Moment period =
      moment_of(std::min(arguments.positive("the period"), 1e18 * interval), interval);
  if (period.rest != 0 || period.intervals < 1) {
    arguments.reject_last(format("the period must be a multiple of the interval, {}", interval));
  }
  intervals_per_line_ = period.intervals;
  path_ = arguments.word("the file");
  text_ = arguments.word("the text");
  DeferredError fault(lmp);
  if (lmp->comm->me == 0) {
    file_.reset(std::fopen(path_.c_str(), "w"));
    if (!file_) fault.record(format("Cannot write '{}': {}", path_, std::strerror(errno)));
  }
  fault.raise();
  if (!arguments.done()) write_line(arguments.word("the title"));
}

void TimedPrint::write() {
  // Input::substitute() grows both buffers as it needs.
  int line_size = text_.size() + 1, work_size = line_size;
  auto* line = static_cast<char*>(lmp_->memory->smalloc(line_size, "dt/ellipsoid:line"));
  auto* work = static_cast<char*>(lmp_->memory->smalloc(work_size, "dt/ellipsoid:work"));
  std::memcpy(line, text_.c_str(), line_size);
  lmp_->modify->clearstep_compute();
  lmp_->input->substitute(line, work, line_size, work_size, 0);
  const std::string filled = line;
  lmp_->memory->sfree(line);
  lmp_->memory->sfree(work);
  write_line(filled);
}

void TimedPrint::write_line(const std::string& line) {
  DeferredError fault(lmp_);
  if (file_ && (std::fprintf(file_.get(), "%s\n", line.c_str()) < 0 || std::fflush(file_.get()))) {
    fault.record(format("Cannot write '{}': {}", path_, std::strerror(errno)));
  }
  fault.raise();
}

}  // namespace ellipsoids
