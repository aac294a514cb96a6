#include "fix_dt_ellipsoid.h"

#include <algorithm>
#include <cctype>
#include <utility>

#include "force.h"
#include "output.h"
#include "pair.h"
#include "support/lammps_compat.h"
#include "support/restart_record.h"
#include "timer.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

namespace {

constexpr const char* kUsage =
    "fix ID all dt/ellipsoid INTERVAL [max DT] [memory yes|no] [thermo yes|no]";
constexpr const char* kModifyUsage =
    "fix_modify ID print PERIOD FILE TEXT [TITLE] | print none | slow FACTOR FROM UNTIL";

// A thermal displacement falls short by that of one lag, so an interval holds at least this many.
constexpr double kLagsPerInterval = 20;

// Whether the whole word stands beside a multiplication sign.
bool is_a_factor(const std::string& word, const std::string& formulas) {
  const auto in_name = [](unsigned char letter) { return std::isalnum(letter) || letter == '_'; };
  for (size_t at = 0; (at = formulas.find(word, at + 1)) != std::string::npos;) {
    const char before = formulas[at - 1], after = formulas[at + word.size()];
    if (!in_name(before) && !in_name(after) && (before == '*' || after == '*')) return true;
  }
  return false;
}

}  // namespace

FixDtEllipsoid* FixDtEllipsoid::find(LAMMPS* lmp) {
  const auto found = lmp->modify->get_fix_by_style("^dt/ellipsoid");
  return found.empty() ? nullptr : dynamic_cast<FixDtEllipsoid*>(found[0]);
}

FixDtEllipsoid::FixDtEllipsoid(LAMMPS* lmp, int count, char** words)
    : FixWithAtomVectors(lmp, count, words),
      timestep_of_deck_(update->dt),
      survey_(lmp, state_.history, atom_vectors_) {
  if (igroup != 0) {
    stop_at_word(lmp, FLERR, 1,
                 "All atoms share one timestep. Give fix dt/ellipsoid the group all");
  }
  Arguments arguments(lmp, kUsage, count, words, 3);
  interval_ = arguments.positive("the interval");
  while (!arguments.done()) {
    if (arguments.take("max")) {
      largest_allowed_ = arguments.positive("the largest step");
    } else if (arguments.take("memory")) {
      allows_memory_ = arguments.choice("memory", "no", "yes");
    } else if (arguments.take("thermo")) {
      thermo_on_multiples_ = arguments.choice("thermo", "no", "yes");
    } else {
      arguments.reject_next();
    }
  }
  vector_flag = global_freq = restart_global = 1;
  size_vector = 9;
  extvector = 0;
  keep_atom_vectors(0, false);
}

// Without the guard and the scheme, the step that this fix chose would be far too large.
FixDtEllipsoid::~FixDtEllipsoid() {
  if (!update || update->dt != state_.clock.dt()) return;
  update->update_time();
  update->dt = timestep_of_deck_;
}

void FixDtEllipsoid::post_constructor() {
  if (allows_memory_) FixLastMoves::require(lmp);
}

int FixDtEllipsoid::modify_param(int count, char** words) {
  Arguments arguments(lmp, kModifyUsage, count, words, 0, kNoWord);
  if (arguments.take("print")) {
    print_.reset();
    if (!arguments.take("none")) print_.emplace(lmp, arguments, interval_);
  } else if (arguments.take("slow")) {
    const double factor = arguments.positive("the factor");
    if (factor > 1) arguments.reject_last("the factor must not exceed 1");
    slowdowns_.push_back({factor, arguments.number("FROM"), arguments.number("UNTIL")});
  } else {
    arguments.reject_next();
  }
  if (!arguments.done()) arguments.reject_next();
  return count;
}

int FixDtEllipsoid::setmask() {
  return FixConst::INITIAL_INTEGRATE | FixConst::END_OF_STEP;
}

void FixDtEllipsoid::init() {
  if (modify->get_fix_by_style("^dt/").size() > 1) {
    stop(lmp, FLERR, "Two fixes set the timestep. Keep one fix dt/ellipsoid, and no fix dt/reset");
  }
  make_room_for_probes();
}

void FixDtEllipsoid::make_room_for_probes() {
  set_vectors_per_atom(ForeignForces::are_present(lmp) ? ForeignForces::kVectorsPerAtom : 0);
}

void FixDtEllipsoid::aim_at(const std::optional<Span>& span) {
  if (span) note_timestep_of_deck();
  span_ = span;
}

void FixDtEllipsoid::note_timestep_of_deck() {
  if (update->dt != state_.clock.dt()) timestep_of_deck_ = update->dt;
}

void FixDtEllipsoid::setup(int vflag) {
  // Brownian fixes that were defined after this one do not know their temperature yet.
  bool is_later = false;
  for (Fix* fix : modify->get_fix_list()) {
    if (is_later && dynamic_cast<FixBrownianEllipsoid*>(fix)) fix->setup(vflag);
    is_later = is_later || fix == this;
  }
  is_set_up_ = true;
  resume();
  check_company();
  check_formulas();
}

void FixDtEllipsoid::resume() {
  if (!span_) note_timestep_of_deck();
  make_room_for_probes();
  // The two differ in a new fix, and after reset_timestep.
  const double time = update->atime + (update->ntimestep - update->atimestep) * update->dt;
  if (time != state_.clock.time() || interval_ != state_.clock.interval()) {
    state_.clock = Clock(interval_, time);
  }
  update->atime = state_.clock.time();
  update->atimestep = update->ntimestep;
  survey_.start_run();
  update_limits();
  plan();
  announce_output();
}

void FixDtEllipsoid::check_company() const {
  if (survey_.motions().empty()) {
    stop(lmp, FLERR, "Fix dt/ellipsoid finds no fix brownian/ellipsoid to choose the step for");
  }
  for (const Fix* fix : modify->get_fix_list()) {
    const auto* motion = dynamic_cast<const FixBrownianEllipsoid*>(fix);
    if (motion && (motion->options().asks_for_euler || motion->options().memory > 0)) {
      warn(lmp, FLERR,
           format("Fix dt/ellipsoid chooses the scheme and the memory, whatever fix {} says",
                  std::string(fix->id)));
    } else if (!motion && fix->time_integrate) {
      warn(lmp, FLERR,
           format("Fix dt/ellipsoid cannot know which step fix {} needs. Limit it with 'max DT'",
                  std::string(fix->id)));
    } else if (!span_ && update->nsteps > 0 && utils::strmatch(fix->style, "^deform")) {
      stop(lmp, FLERR,
           "Under 'run', fix deform takes all steps to be equally long. With fix dt/ellipsoid they "
           "are not: use 'run/time'");
    }
  }
}

void FixDtEllipsoid::check_formulas() {
  if (has_warned_of_formula_) return;
  const std::string formulas = all_formulas(lmp);
  std::string found;
  for (const std::string count : {"step", "elapsed", "elaplong"}) {
    if (is_a_factor(count, formulas)) found = "a multiple of '" + count + "'";
  }
  for (const std::string function : {"vdisplace(", "swiggle(", "cwiggle("}) {
    const bool counts_steps = !span_ && update->nsteps > 0;
    if (counts_steps && formulas.find(function) != std::string::npos) found = function + ")";
  }
  has_warned_of_formula_ = !found.empty();
  if (found.empty()) return;
  warn(lmp, FLERR,
       format("A variable holds {}. Under fix dt/ellipsoid the steps differ, so their count is not "
              "the time. Write schedules with 'time'",
              found));
}

void FixDtEllipsoid::initial_integrate(int /*vflag*/) {
  if (update->dt != state_.clock.dt()) {
    stop(lmp, FLERR,
         "The timestep is not the one that fix dt/ellipsoid chose. Leave out 'timestep' or "
         "'pre no'");
  }
  survey_.before_move();
  time_before_step_ = state_.clock.time();
  state_.taken = {update->dt, memory_};
  state_.smallest_dt = state_.steps ? std::min(state_.smallest_dt, update->dt) : update->dt;
  state_.largest_dt = std::max(state_.largest_dt, update->dt);
  ++state_.steps;
  state_.clock.take_step();
  update->atime = state_.clock.time();
  update->atimestep = update->ntimestep;

  if (span_) place_ramps(*span_);
  if (ends_run(state_.clock)) update->laststep = update->ntimestep;
  if (writes_thermo(state_.clock)) output->next = output->next_thermo = update->ntimestep;
}

void FixDtEllipsoid::end_of_step() {
  for (const FixBrownianEllipsoid* motion : survey_.motions()) {
    unsummed_[0] += motion->capped_in_last_step();
    unsummed_[1] += motion->members().count;
  }
  const Clock& clock = state_.clock;
  if (print_ && print_->is_due(clock)) print_->write();

  if (survey_.after_step()) update_limits();
  if (update->ntimestep % kStepsPerLook == 0) look_at_caps();
  plan();
  if (span_) place_ramps(*span_);  // for the fixes and the output that follow, which see the new dt
  if (ends_run(clock)) {
    has_ended_run_ = !timer->is_timeout();
    timer->force_timeout();
  } else {
    announce_output();
  }
  schedule_timed_dumps(lmp, time_before_step_, clock.time(), clock.dt());
}

void FixDtEllipsoid::post_run() {
  if (has_ended_run_) timer->reset_timeout();
  has_ended_run_ = false;
}

void FixDtEllipsoid::sum_counts() {
  MPI_Allreduce(MPI_IN_PLACE, unsummed_, 2, MPI_LMP_BIGINT, MPI_SUM, world);
  state_.capped += std::exchange(unsummed_[0], 0);
  state_.moves += std::exchange(unsummed_[1], 0);
}

void FixDtEllipsoid::look_at_caps() {
  sum_counts();
  const double capped = state_.capped - std::exchange(state_.capped_at_last_look, state_.capped);
  const double particles = std::max(1.0, survey_.particles());
  const double share = target_share(survey_.conditions().packing, particles);
  state_.feedback.look(capped, share * particles * kStepsPerLook);
  if (state_.feedback.has_given_up()) {
    stop(lmp, FLERR,
         format("Even at a step of {:.2g} the forces are too large. If particles overlap at the "
                "start, relax them with the limit keyword of fix brownian/ellipsoid",
                update->dt));
  }
}

void FixDtEllipsoid::update_limits() {
  const std::vector<Kind>& kinds = survey_.conditions().kinds;
  limits_ = limits_of(survey_.conditions());
  limits_.keep_step_below(largest_allowed_);
  limits_.keep_lag_below(interval_ / kLagsPerInterval);

  guards_.clear();
  for (const FixBrownianEllipsoid* motion : survey_.motions()) {
    StepBound& guard = guards_.emplace_back(motion->options().guard);
    for (size_t k = 0; k < kinds.size(); ++k) {
      if (survey_.motion_of_kind()[k] == motion)
        guard = tighter(guard, guard_for(kinds[k], survey_.conditions()));
    }
    // A move that the limit has cut short must not live on in the memory.
    if (!allows_memory_ || motion->options().limit.length > 0) limits_.lag = 0;
  }
}

void FixDtEllipsoid::plan() {
  Pace pace = pace_within(limits_, state_.feedback.share());
  const double time = state_.clock.time() + 1e-9 * interval_;
  for (const Slowdown& slowdown : slowdowns_) {
    if (slowdown.from <= time && time < slowdown.until) pace.dt *= slowdown.factor;
  }
  if (!(interval_ / pace.dt < 1e15)) {
    stop(lmp, FLERR,
         format("The interval of fix dt/ellipsoid would take over 1e15 steps of {:.2g}. Check it, "
                "and the temperature, forces and frictions",
                pace.dt));
  }
  memory_ = pace.memory;
  for (size_t m = 0; m < guards_.size(); ++m) survey_.motions()[m]->govern(guards_[m], memory_);
  const Moment end = moment_of(span_ ? span_->end : 0, interval_);
  state_.clock.plan(pace.dt, span_ && span_->is_exact ? &end : nullptr);
  set_timestep(state_.clock.dt());
}

void FixDtEllipsoid::set_timestep(double dt) {
  if (dt == update->dt) return;
  update->dt = dt;
  update->dt_default = 0;
  if (force->pair) force->pair->reset_dt();
  for (Fix* fix : modify->get_fix_list()) fix->reset_dt();
}

// ramp(), fix deform and their like measure a run in steps from `beginstep` to `endstep`. Placed as
// if all steps were as long as this one, these make them follow the time.
void FixDtEllipsoid::place_ramps(const Span& span) {
  const auto step_at = [&](double time) {
    return update->ntimestep + std::llround((time - state_.clock.time()) / update->dt);
  };
  update->beginstep = step_at(span.begin);
  update->endstep = std::max<bigint>(step_at(span.end), update->beginstep + 1);
}

bool FixDtEllipsoid::ends_run(const Clock& clock) const {
  return span_ && clock.has_reached(span_->end);
}

bool FixDtEllipsoid::writes_thermo(const Clock& clock) const {
  return ends_run(clock) || (thermo_on_multiples_ && clock.is_on_multiple());
}

// LAMMPS must know before a step whether it has to tally the energy.
void FixDtEllipsoid::announce_output() {
  Clock next = state_.clock;
  next.take_step();
  if (writes_thermo(next) || (print_ && print_->is_due(next))) {
    modify->addstep_compute_all(update->ntimestep + 1);
  }
}

double FixDtEllipsoid::compute_vector(int index) {
  sum_counts();
  StepBound guard{};
  for (const StepBound& own : guards_) guard = tighter(guard, own);
  const double values[] = {state_.taken.dt,       state_.taken.memory,  double(state_.steps),
                           double(state_.capped), double(state_.moves), state_.smallest_dt,
                           state_.largest_dt,     guard.length,         guard.angle};
  return values[index];
}

void FixDtEllipsoid::write_restart(FILE* file) {
  sum_counts();
  write_record(lmp, state_, file);
}

void FixDtEllipsoid::restart(char* stored) {
  read_record(lmp, "fix dt/ellipsoid", stored, state_);
  // The file has only the automatic step. The paper's is about this much smaller.
  if (update->dt == state_.clock.dt()) timestep_of_deck_ = update->dt / 20;
}

}  // namespace ellipsoids
