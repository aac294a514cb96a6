// fix dt/ellipsoid: see docs/reference/fix_dt_ellipsoid.md.
//
// After each step the survey gives the conditions, those give the limits, the feedback from capped
// moves says how much of them the run bears, and the clock fits the step to the next multiple.
#pragma once

#include <optional>
#include <vector>

#include "clock.h"
#include "feedback.h"
#include "support/fix_with_atom_vectors.h"
#include "survey.h"
#include "timed_output.h"

namespace ellipsoids {

class FixDtEllipsoid : public FixWithAtomVectors {
 public:
  // The stretch of time that run/time asks for. Unless it is exact, it ends with the first step
  // that reaches `end`.
  struct Span {
    double begin, end;
    bool is_exact;
  };

  // Null if the deck has none.
  static FixDtEllipsoid* find(LAMMPS_NS::LAMMPS* lmp);

  FixDtEllipsoid(LAMMPS_NS::LAMMPS* lmp, int count, char** words);
  ~FixDtEllipsoid() override;

  void post_constructor() override;
  int modify_param(int count, char** words) override;
  int setmask() override;
  void init() override;
  void setup(int vflag) override;
  void initial_integrate(int vflag) override;
  void end_of_step() override;
  void post_run() override;

  double compute_vector(int index) override;
  void write_restart(FILE* file) override;
  void restart(char* stored) override;

  // For run/time.
  double interval() const { return interval_; }
  bool is_set_up() const { return is_set_up_; }
  void aim_at(const std::optional<Span>& span);
  void resume();  // in place of setup(), for 'pre no'

 private:
  // All that the next steps depend on. Goes to restart files as it is.
  struct State {
    int64_t version = 1;
    Clock clock;
    Feedback feedback;
    Survey::History history;
    Pace taken{};  // by the last step
    int64_t steps = 0, capped = 0, moves = 0, capped_at_last_look = 0;
    double smallest_dt = 0, largest_dt = 0;
  };

  struct Slowdown {
    double factor, from, until;
  };

  void make_room_for_probes();
  void note_timestep_of_deck();
  void check_company() const;
  void check_formulas();
  void sum_counts();
  void look_at_caps();
  void update_limits();
  void plan();
  void set_timestep(double dt);
  void place_ramps(const Span& span);
  bool ends_run(const Clock& clock) const;
  bool writes_thermo(const Clock& clock) const;
  void announce_output();

  double interval_ = 0, largest_allowed_ = HUGE_VAL;
  bool allows_memory_ = true, thermo_on_multiples_ = false;
  std::vector<Slowdown> slowdowns_;
  std::optional<TimedPrint> print_;
  double timestep_of_deck_;

  State state_;
  Survey survey_;
  Limits limits_;
  std::vector<StepBound> guards_;  // by Brownian fix
  double memory_ = 0;              // of the next step
  double time_before_step_ = 0;
  LAMMPS_NS::bigint unsummed_[2] = {};  // capped and all moves, on this rank
  std::optional<Span> span_;
  bool is_set_up_ = false, has_ended_run_ = false, has_warned_of_formula_ = false;
};

}  // namespace ellipsoids
