#include "limits.h"

#include <algorithm>

namespace ellipsoids {

namespace {

// The constants were found for the paper's particle, and carry over by dimensional analysis.
constexpr Shape kPaperShape = {1.5874010519681994, 0.7937005259840998};
constexpr double kPaperDrive = 24;  // in ε/σ0

// The step, in units of the time in which a typical contact relaxes.
constexpr double kStepPerRelaxation = 0.42;
// The same where the rate is measured. At their own limit, the plugin's forces give about this.
constexpr double kStepPerMeasuredRelaxation = 0.4;
// How far a free particle may swim in one step, in σ0, and how much farther with memory.
constexpr double kSwimPerStep = 0.0116, kFartherWithMemory = 1.4;
// Angles in one step: under a constant torque, towards alignment, and in a flow.
constexpr double kTurnPerStep = 0.02, kAlignmentPerStep = 0.02, kShearPerStep = 0.002;
// How far a flow may carry a particle in one step, in σ0.
constexpr double kCarryPerStep = 0.1;
// For the paper's particle. The energy is low by about twelve times this.
constexpr double kTumblesPerStep = 3e-4;
// The lag, in units of the time in which a particle forgets its direction.
constexpr double kLagPerPersistence = 2e-3;
// The relative bias that the lag may cause.
constexpr double kBias = 0.0035;
// Memory is for cold crowds: a bound on kT over drive × σ0, and on the share of particles in
// contact.
constexpr double kHottestWithMemory = 0.03, kFewestTouching = 0.25;
constexpr double kLeastMemory = 0.1, kMostMemory = 0.5;
// The longest move that forces may cause in one step, in σ0.
constexpr double kGuard = 0.1;

double square(double x) {
  return x * x;
}

// The limits are not known any better, and a schedule then changes the step only now and then.
double to_two_digits(double x) {
  if (!std::isfinite(x)) return x;
  const double unit = std::pow(10, std::floor(std::log10(x)) - 1);
  return std::round(x / unit) * unit;
}

// Stiffness times mobility of a contact that the drive presses together and kT deepens.
// With y = 2ρ⁻⁶ − 1 the potential is εy², its force 12εy(y + 1)/ρ, and its curvature
// ε(y + 1)(156y + 72)/ρ², in units of σ0.
double relaxation_rate(const Kind& kind, const Repeller& repeller, double drive, double kT) {
  const auto& [epsilon, sigma0, shape] = repeller;
  // Weaker drives count as the paper's, since a crowd presses particles together as well.
  const double pressed =
      (std::sqrt(1 + std::max(drive * sigma0 / epsilon, kPaperDrive) / 3) - 1) / 2;
  const double y = std::sqrt(square(pressed) + kT / epsilon);
  const double curvature =
      (y + 1) * (156 * y + 72) * std::cbrt((y + 1) / 2) * epsilon / square(sigma0);
  // Rounder particles are more stable than the paper's, but at one step no more accurate.
  const double lever = std::max(shape.lever(), kPaperShape.lever() * shape.volume_diameter());
  const double steepness = std::max(shape.steepness(), kPaperShape.steepness());
  const double mobility =
      1 / std::min(kind.friction_along, kind.friction_across) + square(lever) / kind.friction_turn;
  const double rate = curvature * square(steepness) / kPaperShape.steepness() * mobility;
  if (shape.body != Body::kRod) return rate;

  // As two rods turn through parallel, their contact runs from end to end, the faster the less they
  // taper. Without a taper it jumps, and the floor stands for the step that this was found to need.
  const double force = 12 * y * (y + 1) * epsilon / sigma0;
  const double run_per_radian = square(shape.lever()) / (2 * std::max(shape.taper, 1e-3) * shape.b);
  return std::max(rate, force * run_per_radian / kind.friction_turn);
}

// A swimmer runs a step into its partner unchecked. Spheres, which cannot veer, bear less.
double swim_per_step(const Repeller& repeller) {
  return kSwimPerStep * repeller.sigma0 * std::min(1.0, 0.1 + 0.45 * repeller.shape.kappa());
}

// The lag acts like a small inertia. It deepens each fresh collision, which matters most in a gas,
// and it changes the loss of speed, which matters most where little speed is left.
double bias_per_lag(const Kind& kind, const Repeller& repeller, double kT, Crowding crowding) {
  const double drive = std::max(kind.drive, kPaperDrive * repeller.epsilon / repeller.sigma0);
  const double collisions = drive / kind.friction_along / repeller.sigma0;
  const double heat = kT / (drive * repeller.sigma0);
  const double of_energy = 0.72 * std::max(0.3, 1 - crowding.touching);
  const double of_speed = 5.6 * std::pow(heat, 0.6);
  if (heat > kHottestWithMemory) return HUGE_VAL;
  return collisions * std::max(of_energy, of_speed);
}

}  // namespace

Limits limits_of(const Conditions& conditions) {
  double drive = 0, kT = 0;
  for (const Kind& kind : conditions.kinds) {
    drive = std::max(drive, kind.drive);
    kT = std::max({kT, kind.kT, kind.turning_diffusion * kind.friction_turn});
  }

  double collision = HUGE_VAL, swim = HUGE_VAL;
  Limits limits;
  if (conditions.crowding.touching < kFewestTouching) limits.lag = 0;
  for (const Kind& kind : conditions.kinds) {
    const double speed = kind.drive / kind.friction_along;
    for (const Repeller& repeller : kind.repellers) {
      const double squeeze =
          kind.friction_across * std::max(conditions.shear_rate * repeller.shape.a,
                                          kind.meets_obstacles ? conditions.flow_speed : 0);
      collision = std::min(
          collision, kStepPerRelaxation / relaxation_rate(kind, repeller, drive + squeeze, kT));
      swim = std::min(swim, swim_per_step(repeller) / (speed + squeeze / kind.friction_across));
      // A tumble swings a particle round in a number of steps that grows with its length.
      const double swings = kind.tumble_rate * std::pow(repeller.shape.kappa() - 1, 1.3);
      limits.keep_step_below(kTumblesPerStep / swings);
      limits.keep_step_below(kCarryPerStep * repeller.sigma0 / conditions.flow_speed);
      limits.lag =
          std::min(limits.lag, kBias / bias_per_lag(kind, repeller, kT, conditions.crowding));
    }
    if (kind.repellers.empty()) {
      // The box is the only length there is.
      const double reach = conditions.box / 500;
      limits.keep_step_below(reach / (speed + conditions.flow_speed));
      limits.keep_step_below(square(5 * reach) * kind.friction_along / (2 * kind.kT));
    }
    limits.keep_lag_below(kLagPerPersistence /
                          ((conditions.dimension - 1) * kind.turning_diffusion + kind.tumble_rate +
                           2 * kind.reverse_rate));
    limits.keep_lag_below(kTurnPerStep / 2 * kind.friction_turn / std::abs(kind.torque));
    limits.keep_lag_below(kAlignmentPerStep / 2 * kind.friction_turn /
                          conditions.alignment_stiffness);
  }
  limits.keep_step_below(kShearPerStep / conditions.shear_rate);
  limits.keep_step_below(kStepPerMeasuredRelaxation / conditions.measured_rate);

  // With more neighbours each, 3D crowds are biased before the guard has anything to cap.
  const double room = conditions.dimension == 3 ? std::min(0.8, 0.25 / conditions.packing) : 1;
  limits.plain = to_two_digits(std::min(limits.plain, room * std::min(collision, swim)));
  limits.with_memory =
      to_two_digits(std::min(limits.with_memory, room * kFartherWithMemory * swim));
  return limits;
}

// Memory a lets the stable step grow by g = (1 + a)/(1 − a), and then the lag grows by g².
Pace pace_within(const Limits& limits, double share) {
  const double stable = share * limits.plain;
  const double growth = std::min(limits.with_memory / stable, std::sqrt(2 * limits.lag / stable));
  const double memory = std::min(kMostMemory, std::floor(50 * (1 - 2 / (growth + 1))) / 50);
  if (memory < kLeastMemory) return {stable, 0};
  return {stable * (1 + memory) / (1 - memory), memory};
}

StepBound tighter(const StepBound& one, const StepBound& other) {
  if (one.length == 0 || other.length == 0) return one.length == 0 ? other : one;
  return {std::min(one.length, other.length), std::min(one.angle, other.angle)};
}

StepBound guard_for(const Kind& kind, const Conditions& conditions) {
  if (kind.repellers.empty()) {
    // As for the paper's particle, if a Lennard-Jones potential has its usual range of 2.5 σ.
    const double length = kGuard * conditions.foreign_range / 2.5;
    return length > 0 ? StepBound{length, 2 * kGuard} : StepBound{};
  }
  double length = HUGE_VAL, longest = 0;
  for (const Kind& other : conditions.kinds) {
    for (const auto& [epsilon, sigma0, shape] : other.repellers) {
      // A sideways move changes the gap at a long spheroid's tip by more than its own length.
      const double gentleness = std::min(1.0, kPaperShape.steepness() / shape.steepness());
      length = std::min({length, kGuard * sigma0 * gentleness, shape.b / 4});
    }
  }
  for (const Repeller& repeller : kind.repellers) longest = std::max(longest, repeller.shape.a);
  return {length, length / (0.5 * longest / kPaperShape.a)};
}

}  // namespace ellipsoids
