#include "run_time.h"

#include <algorithm>
#include <cmath>

#include "domain.h"
#include "input.h"
#include "support/arguments.h"
#include "support/lammps_compat.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

namespace {

constexpr const char* kUsage = "run/time T [upto] [exact yes|no] [pre yes|no] [post yes|no]";

// The fix ends the run itself, so LAMMPS is asked for as many steps as it takes in one command.
constexpr bigint kMostSteps = MAXSMALLINT - 1;

// The fix must not keep the span when an error ends the run.
class Aim {
 public:
  Aim(FixDtEllipsoid& fix, const FixDtEllipsoid::Span& span) : fix_(fix) { fix.aim_at(span); }
  Aim(const Aim&) = delete;
  Aim& operator=(const Aim&) = delete;
  ~Aim() { fix_.aim_at(std::nullopt); }

 private:
  FixDtEllipsoid& fix_;
};

}  // namespace

void RunTime::command(int count, char** words) {
  if (!domain->box_exist) error->all(FLERR, "The command run/time needs a simulation box");
  update->update_time();
  Arguments arguments(lmp, kUsage, count, words, 0);
  const double time = arguments.not_negative("the time");
  FixDtEllipsoid::Span span = {update->atime, update->atime + time, true};
  while (!arguments.done()) {
    if (arguments.take("upto")) {
      span.end = time;
    } else if (arguments.take("exact")) {
      span.is_exact = arguments.choice("exact", "no", "yes");
    } else if (arguments.take("pre")) {
      sets_up_ = arguments.choice("pre", "no", "yes");
    } else if (arguments.take("post")) {
      sums_up_ = arguments.choice("post", "no", "yes");
    } else {
      arguments.reject_next();
    }
  }
  if (span.end < span.begin * (1 - 1e-9) - (span.is_exact ? 0 : update->dt)) {
    error->all(FLERR, format("Cannot run up to the time {}, since it is already {}. Leave out "
                             "'upto', or set the time with reset_timestep",
                             span.end, span.begin));
  }
  if (FixDtEllipsoid* fix = FixDtEllipsoid::find(lmp)) return run_varying_steps(*fix, span);
  run_fixed_steps(span);
}

void RunTime::run_fixed_steps(const FixDtEllipsoid::Span& span) {
  if (!modify->get_fix_by_style("^dt/reset").empty()) {
    error->all(FLERR,
               "The command run/time works with fix dt/ellipsoid, but not with fix dt/reset");
  }
  const double steps = std::max(0.0, (span.end - span.begin) / update->dt);
  if (!(steps <= kMostSteps)) {
    error->all(FLERR, format("This time takes {:.3g} steps, more than one run can have", steps));
  }
  const bigint whole = std::ceil(steps - 1e-6);
  if (span.is_exact && whole - steps > 1e-6) {
    warn(lmp, FLERR,
         format("The time is no multiple of the timestep, so the run ends at {:.9g}",
                span.begin + whole * update->dt));
  }
  run(whole);
}

void RunTime::run_varying_steps(FixDtEllipsoid& fix, const FixDtEllipsoid::Span& span) {
  if (!(span.end / fix.interval() < 1e15)) {
    error->all(FLERR, "This time is over 1e15 intervals of fix dt/ellipsoid");
  }
  if (Clock(fix.interval(), span.begin).has_reached(span.end)) return run(0);
  const Aim aim(fix, span);
  sets_up_ = sets_up_ || !fix.is_set_up();
  if (!sets_up_) fix.resume();
  // Fix deform takes the run's duration from its steps and dt, before the true step is chosen.
  if (sets_up_ && !modify->get_fix_by_style("^deform").empty()) {
    update->dt = (span.end - span.begin) / kMostSteps;
  }
  for (;;) {
    const bigint first = update->ntimestep;
    run(kMostSteps);
    if (update->ntimestep < first + kMostSteps) return;
    sets_up_ = false;
  }
}

void RunTime::run(bigint steps) {
  input->one(format("run {} pre {} post {}", steps, std::string(sets_up_ ? "yes" : "no"),
                    std::string(sums_up_ ? "yes" : "no")));
}

}  // namespace ellipsoids
