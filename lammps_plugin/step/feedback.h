// How the count of capped moves steers the step. docs/explanation/timestep.md gives the reasons.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace ellipsoids {

constexpr int kStepsPerLook = 10;

// The share of capped moves to aim at. In a dilute system fewer particles are in contact, and the
// same bias comes with a smaller share. Few particles have their caps in rare, large bursts.
inline double target_share(double packing, double particles) {
  constexpr double kInCrowds = 7e-5, kCrowded = 0.25, kFewParticles = 500;
  const double crowding = packing > 0 ? std::min(1.0, packing / kCrowded) : 1;
  return kInCrowds * crowding / (1 + kFewParticles / particles);
}

// The share of the largest step that the run bears. Its logarithm integrates the difference between
// the caps aimed at and those counted, so that in the long run the two agree.
// Goes to restart files as it is.
class Feedback {
 public:
  // In rungs of 2 %, so that the step is not planned anew after each look.
  double share() const { return std::exp(std::ceil(log_share_ / 0.02) * 0.02); }

  // A run that needs so small a step has some other trouble.
  bool has_given_up() const { return log_share_ < std::log(1e-4); }

  // Once in kStepsPerLook, with the caps since the last time and the number aimed at.
  void look(double capped, double target) {
    debt_ = std::clamp(debt_ + capped - target, 0.0, kLongestDebt * target);
    quiet_looks_ = debt_ == 0 && capped <= target / 10 ? quiet_looks_ + 1 : 0;
    const double change = (target - capped) / std::max(target / kGain, kFewestCapsPerFold);
    // Long quiet shows that the step is far too small, as at the start or after a jam has cleared.
    const double haste = std::min(kFastestRise, 0.01 * std::pow(quiet_looks_ / 200.0, 2));
    log_share_ = std::min(0.0, log_share_ + std::max(change, -kFastestFall) + haste);
  }

 private:
  // Changes of the logarithm in one look. The gain is the rise if nothing was capped.
  static constexpr double kGain = 0.0015, kFastestRise = 0.05, kFastestFall = 0.1;
  static constexpr double kFewestCapsPerFold = 100;
  static constexpr double kLongestDebt = 2000;  // in looks

  // The start may be a crowd, so the step begins small and rises in haste.
  double log_share_ = -2;
  int64_t quiet_looks_ = 450;
  double debt_ = 0;  // caps above the target that quiet looks have not yet made up for
};

// The largest value of the recent past, for what comes and goes with single particles.
// Goes to restart files as it is.
class Peak {
 public:
  static constexpr int kStepsPerPeriod = 50000;

  double value() const { return std::max(in_this_period_, in_last_period_); }
  void see(double value) { in_this_period_ = std::max(in_this_period_, value); }
  void start_period() {
    in_last_period_ = in_this_period_;
    in_this_period_ = 0;
  }

 private:
  double in_this_period_ = 0, in_last_period_ = 0;
};

}  // namespace ellipsoids
