// One overdamped step of a uniaxial particle with orientation u, from unit Gaussians ξ and η:
//
//   Δr = u⊗u [(F + F_A u) dt/γ∥ + √(2 kT dt/γ∥) ξ] + (1 − u⊗u) [F dt/γ⊥ + √(2 kT dt/γ⊥) ξ]
//   u turns by the part of  M dt/γR + √(2 kT dt/γR) η  that is normal to it.
#pragma once

#include "brownian_step.h"
#include "simd/lanes.h"
#include "simd/vec.h"

namespace ellipsoids::ISA {

template <class R, int Dim>
struct BrownianCoefficients {
  R mobility, extra_mobility_along, spread, extra_spread_along, swim, mobility_turn, spread_turn;
  Vec<R, Dim> external_force;
  R external_torque;

  explicit BrownianCoefficients(const BrownianStep& step)
      : mobility(step.mobility_across),
        extra_mobility_along(step.mobility_along - step.mobility_across),
        spread(step.spread_across),
        extra_spread_along(step.spread_along - step.spread_across),
        swim(step.mobility_along * step.propulsion),
        mobility_turn(step.mobility_turn),
        spread_turn(step.spread_turn),
        external_force(Vec<R, Dim>::from_axes([&](int c) { return R(step.external_force[c]); })),
        external_torque(step.external_torque) {}
};

template <class R, int Dim>
Vec<R, Dim> translation(const BrownianCoefficients<R, Dim>& k, const Vec<R, Dim>& u,
                        const Vec<R, Dim>& force, const Vec<R, Dim>& noise) {
  const Vec<R, Dim> total = force + k.external_force;
  const R along = mul_add(k.extra_mobility_along, dot(total, u),
                          mul_add(k.extra_spread_along, dot(noise, u), k.swim));
  return mul_add(along, u, mul_add(k.mobility, total, k.spread * noise));
}

// The rotation vector, normal to the particle's axis.
template <class R, int Dim>
Axial<R, Dim> rotation(const BrownianCoefficients<R, Dim>& k, const Vec<R, Dim>& axis,
                       Axial<R, Dim> torque, const Axial<R, Dim>& noise) {
  torque[kAxes<Dim> - 1] = torque[kAxes<Dim> - 1] + k.external_torque;
  Axial<R, Dim> turn = mul_add(k.mobility_turn, torque, k.spread_turn * noise);
  if constexpr (Dim == 3) turn = turn - (dot(turn, axis) / dot(axis, axis)) * axis;
  return turn;
}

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
