// One overdamped step of a uniaxial particle with orientation u, from unit Gaussians ξ and η:
//
//   Δr = u⊗u [(F + F_A u) dt/γ∥ + √(2 kT dt/γ∥) ξ] + (1 − u⊗u) [F dt/γ⊥ + √(2 kT dt/γ⊥) ξ]
//   u turns by the part of  M dt/γR + √(2 kT dt/γR) η  that is normal to it.
//
// The guard scales F + F_A u and M down together where the move and turn that they cause exceed
// (|Δr|/length)² + (Δφ/angle)² = 1.
//
// With memory a, the step is a times the last one plus 1 − a times the above. A flow comes on top.
#pragma once

#include "brownian_step.h"
#include "kernels/simd/lanes.h"
#include "kernels/simd/vec.h"

namespace ellipsoids::ISA {

template <class R, int Dim>
struct BrownianCoefficients {
  R mobility, mobility_along, extra_mobility_along, mobility_turn;
  R spread, extra_spread_along, spread_turn;

  explicit BrownianCoefficients(const BrownianStep& step)
      : mobility(step.mobility_across),
        mobility_along(step.mobility_along),
        extra_mobility_along(step.mobility_along - step.mobility_across),
        mobility_turn(step.mobility_turn),
        spread(step.spread_across),
        extra_spread_along(step.spread_along - step.spread_across),
        spread_turn(step.spread_turn) {}
};

// `swim` is the move that the propulsion causes.
template <class R, int Dim>
Vec<R, Dim> translation(const BrownianCoefficients<R, Dim>& k, const Vec<R, Dim>& u,
                        const Vec<R, Dim>& force, const R& swim, const Vec<R, Dim>& noise) {
  const R along = mul_add(k.extra_mobility_along, dot(force, u),
                          mul_add(k.extra_spread_along, dot(noise, u), swim));
  return mul_add(along, u, mul_add(k.mobility, force, k.spread * noise));
}

// The part of a rotation vector that is normal to the particle's axis.
template <class R, int Dim>
Axial<R, Dim> normal_part(Axial<R, Dim> turn, const Vec<R, Dim>& axis) {
  if constexpr (Dim == 3) turn = turn - (dot(turn, axis) / dot(axis, axis)) * axis;
  return turn;
}

template <class R, int Dim>
class Guard {
 public:
  explicit Guard(const BrownianStep& step)
      : per_length2_(inverse_square(step.guard.length)),
        per_torque2_(step.mobility_turn * step.mobility_turn * inverse_square(step.guard.angle)) {}

  // (|Δr|/length)² + (Δφ/angle)² of the step without its noise.
  R load2(const BrownianCoefficients<R, Dim>& k, const Vec<R, Dim>& u, const Vec<R, Dim>& force,
          const R& swim, Axial<R, Dim> torque) const {
    const Vec<R, Dim> drift =
        mul_add(mul_add(k.extra_mobility_along, dot(force, u), swim), u, k.mobility * force);
    if constexpr (Dim == 3) torque = mul_add(-dot(torque, u), u, torque);
    return mul_add(per_length2_, dot(drift, drift), per_torque2_ * dot(torque, torque));
  }

 private:
  static double inverse_square(double x) { return x > 0 ? 1 / (x * x) : 0; }

  R per_length2_, per_torque2_;
};

// Turns `axis` by the rotation vector `turn`, which is normal to it and has squared length angle2.
template <class R, int Dim>
Vec<R, Dim> turned(const Vec<R, Dim>& axis, const Axial<R, Dim>& turn, const R& angle2) {
  constexpr double kSeriesLimit = 1.0 / 64;  // below it the series are exact to rounding
  R sinc = polynomial(angle2, 1.0, -1.0 / 6, 1.0 / 120, -1.0 / 5040, 1.0 / 362880);
  R cosine = polynomial(angle2, 1.0, -0.5, 1.0 / 24, -1.0 / 720, 1.0 / 40320, -1.0 / 3628800);
  if (!all_below(angle2, kSeriesLimit)) {
    const R angle = sqrt(angle2);
    const R sine = angle.each([](double x) { return __builtin_sin(x); });
    sinc = if_below(angle2, kSeriesLimit, sinc, sine / angle);
    cosine = if_below(angle2, kSeriesLimit, cosine,
                      angle.each([](double x) { return __builtin_cos(x); }));
  }
  return mul_add(cosine, axis, sinc * cross(turn, axis));
}

}  // namespace ellipsoids::ISA
