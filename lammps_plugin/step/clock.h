// Simulated time under a varying step. The time to the next goal is divided into equal steps, and
// all is counted from the last multiple of the interval, so that no rounding adds up.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace ellipsoids {

// A time as a number of whole intervals and the rest.
struct Moment {
  int64_t intervals = 0;
  double rest = 0;
};

// A time that misses a multiple only by rounding counts as that multiple.
inline Moment moment_of(double time, double interval) {
  const double count = time / interval, nearest = std::round(count);
  if (std::abs(count - nearest) < 1e-9 + 1e-13 * std::abs(count)) return {int64_t(nearest), 0};
  return {int64_t(std::floor(count)), time - std::floor(count) * interval};
}

// Goes to restart files as it is.
class Clock {
 public:
  Clock() = default;
  Clock(double interval, double time) : interval_(interval), start_(moment_of(time, interval)) {}

  double interval() const { return interval_; }
  double dt() const { return dt_; }
  Moment now() const { return {start_.intervals, start_.rest + taken_ * dt_}; }
  double time() const { return start_.intervals * interval_ + now().rest; }
  bool is_on_multiple() const { return now().rest == 0; }
  bool has_reached(double time) const {
    const Moment here = now(), there = moment_of(time, interval_);
    if (here.intervals != there.intervals) return here.intervals > there.intervals;
    return here.rest >= there.rest - 1e-10 * interval_;
  }

  // Plans steps of at most `longest` to the next multiple, or to `stop` if that comes first.
  // Asking for the same again changes nothing. Returns whether the plan is new.
  bool plan(double longest, const Moment* stop = nullptr) {
    const Moment here = now();
    const bool stops = stop && stop->intervals == here.intervals && stop->rest > here.rest;
    const double goal = stops ? stop->rest : interval_;
    if (steps_ > 0 && longest == longest_ && goal == goal_) return false;
    start_ = here;
    goal_ = goal;
    longest_ = longest;
    taken_ = 0;
    steps_ = std::max(1.0, std::ceil((goal - here.rest) / longest * (1 - 1e-12)));
    dt_ = (goal - here.rest) / steps_;
    return true;
  }

  // At the goal the plan ends, and a new one is needed.
  void take_step() {
    if (++taken_ < steps_) return;
    start_ = goal_ == interval_ ? Moment{start_.intervals + 1, 0} : Moment{start_.intervals, goal_};
    taken_ = steps_ = 0;
  }

 private:
  double interval_ = 0;
  Moment start_;  // of the plan
  double goal_ = 0, longest_ = 0, dt_ = 0;
  int64_t steps_ = 0, taken_ = 0;
};

}  // namespace ellipsoids
