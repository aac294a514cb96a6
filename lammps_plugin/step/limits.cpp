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
// For the paper's particle. The energy is then low by 0.4 %.
constexpr double kTumblesPerStep = 1.2e-4;
// The lag, in units of the time in which a particle forgets its direction.
constexpr double kLagPerPersistence = 2e-3;
// The relative bias that the lag may cause by bias_per_lag(), which is good to a factor of 1.5.
constexpr double kBiasWithMemory = 0.003, kPlainBias = 0.0045;
// Memory is for cold crowds. These bound kT and the energy per particle in units of drive × σ0,
// and that energy in units of kT.
constexpr double kHottestWithMemory = 0.05, kLeastEnergy = 0.004, kLeastEnergyPerKT = 1.5;
constexpr double kLeastMemory = 0.1, kMostMemory = 0.6;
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

// The largest values among the kinds.
struct Extremes {
  double drive = 0, kT = 0;
  double force = 0;         // with which contacts are pressed, times σ0: an energy
  double hardness = 1;      // that force over the paper's
  double passing_rate = 0;  // σ0 per time, at the speed that this force gives
  bool has_rods = false;
};

Extremes extremes_of(const std::vector<Kind>& kinds) {
  Extremes most;
  for (const Kind& kind : kinds) {
    most.drive = std::max(most.drive, kind.drive);
    most.kT = std::max({most.kT, kind.kT, kind.turning_diffusion * kind.friction_turn});
    for (const auto& [epsilon, sigma0, shape] : kind.repellers) {
      const double force = std::max(kind.drive * sigma0, kPaperDrive * epsilon);
      most.force = std::max(most.force, force);
      most.hardness = std::max(most.hardness, force / (kPaperDrive * epsilon));
      most.passing_rate = std::max(most.passing_rate, force / square(sigma0) / kind.friction_along);
      most.has_rods = most.has_rods || (shape.body == Body::kRod && !shape.is_sphere());
    }
  }
  return most;
}

}  // namespace

// The lag acts like a small inertia, which adds to the energy a share of the power that collisions
// take from the drive. It changes that power too, which matters most where little speed is left.
double bias_per_lag(const Conditions& conditions) {
  const auto [energy, free_power, lost_power] = conditions.collisions;
  if (!(energy > 0)) return HUGE_VAL;
  const Extremes most = extremes_of(conditions.kinds);
  const double lost = std::max(0.0, lost_power);
  const double of_energy = 0.1 * most.passing_rate + 0.027 * lost / energy + conditions.shear_rate;
  const double lost_over_left = lost > 0 ? lost / std::max(free_power - lost, lost / 3) : 0;
  const double of_speed = of_energy * (1.1 + 12 * std::sqrt(most.kT / most.force)) * lost_over_left;
  return std::max(of_energy, of_speed) * (conditions.dimension == 3 ? 3 : 1) *
         (most.has_rods ? 1.5 : 1) * std::pow(most.hardness, 0.25);
}

Limits limits_of(const Conditions& conditions) {
  const Extremes most = extremes_of(conditions.kinds);
  double collision = HUGE_VAL, swim = HUGE_VAL;
  Limits limits;
  for (const Kind& kind : conditions.kinds) {
    const double speed = kind.drive / kind.friction_along;
    for (const Repeller& repeller : kind.repellers) {
      const double squeeze =
          kind.friction_across * std::max(conditions.shear_rate * repeller.shape.a,
                                          kind.meets_obstacles ? conditions.flow_speed : 0);
      collision =
          std::min(collision, kStepPerRelaxation /
                                  relaxation_rate(kind, repeller, most.drive + squeeze, most.kT));
      swim = std::min(swim, swim_per_step(repeller) / (speed + squeeze / kind.friction_across));
      // A tumble swings a particle round in a number of steps that grows with its length.
      const double swings = kind.tumble_rate * repeller.shape.gap_per_radian() / repeller.sigma0 /
                            kPaperShape.gap_per_radian();
      limits.keep_step_below(kTumblesPerStep / swings);
      limits.keep_step_below(kCarryPerStep * repeller.sigma0 / conditions.flow_speed);
    }
    if (kind.repellers.empty()) {
      // The box is the only length there is.
      const double reach = conditions.box / 500;
      limits.keep_step_below(reach / (speed + conditions.flow_speed));
      limits.keep_step_below(square(5 * reach) * kind.friction_along / std::abs(2 * kind.kT));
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
  double resolved = room * std::min(collision, swim);
  // A few particles that rest against a wall lose all their power too, though nothing collides.
  const double bias = bias_per_lag(conditions);
  if (std::isfinite(bias)) resolved = std::clamp(2 * kPlainBias / bias, resolved / 2, resolved);
  limits.plain = to_two_digits(std::min(limits.plain, resolved));
  limits.with_memory =
      to_two_digits(std::min(limits.with_memory, room * kFartherWithMemory * swim));

  const bool is_cold_crowd = most.kT < kHottestWithMemory * most.force &&
                             conditions.collisions.energy >
                                 std::max(kLeastEnergy * most.force, kLeastEnergyPerKT * most.kT);
  limits.lag = is_cold_crowd ? std::min(limits.lag, kBiasWithMemory / bias) : 0;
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
