// One overdamped step of a uniaxial particle with orientation u, from unit Gaussians ξ and η:
//
//   Δr = u⊗u [(F + F_A u) dt/γ∥ + √(2 kT dt/γ∥) ξ] + (1 − u⊗u) [F dt/γ⊥ + √(2 kT dt/γ⊥) ξ]
//   u turns by the part of  M dt/γR + √(2 kT dt/γR) η  that is normal to it.
#pragma once

#include "kernels.h"
#include "simd/lanes.h"
#include "simd/vec.h"

namespace ellipsoids::ISA {

// 1/√x, without a division where x is 1 to eight digits, as it is for most orientations.
template <class R>
R inverse_length(const R& length2) {
  const R error = length2 - 1.0;
  const R near_one = 1.0 - 0.5 * error;
  if (below(error * error, 1e-16) == R::kAll) return near_one;
  return if_below(error * error, 1e-16, near_one, 1.0 / sqrt(length2));
}

template <class R, int Dim>
Vec<R, Dim> translation(const BrownianStep& step, const Vec<R, Dim>& u, const Vec<R, Dim>& force,
                        const Vec<R, Dim>& noise) {
  const R along = (step.mobility_along - step.mobility_across) * dot(force, u) +
                  (step.spread_along - step.spread_across) * dot(noise, u) +
                  step.mobility_along * step.propulsion;
  return step.mobility_across * force + step.spread_across * noise + along * u;
}

// Turns `axis` by the rotation vector `turn`, whose part normal to it has squared length angle2.
template <class R, int Dim>
Vec<R, Dim> turned(const Vec<R, Dim>& axis, const Axial<R, Dim>& turn, const R& angle2) {
  constexpr double kSeriesLimit = 1.0 / 64;  // below it the series are exact to rounding
  R sinc = polynomial(angle2, 1.0, -1.0 / 6, 1.0 / 120, -1.0 / 5040, 1.0 / 362880);
  R cosine = polynomial(angle2, 1.0, -0.5, 1.0 / 24, -1.0 / 720, 1.0 / 40320, -1.0 / 3628800);
  if (__builtin_expect(below(angle2, kSeriesLimit) != R::kAll, 0)) {
    const R angle = sqrt(angle2);
    const R sine = angle.each([](double x) { return __builtin_sin(x); });
    sinc = if_below(angle2, kSeriesLimit, sinc, sine / angle);
    cosine = if_below(angle2, kSeriesLimit, cosine,
                      angle.each([](double x) { return __builtin_cos(x); }));
  }
  return cosine * axis + sinc * cross(turn, axis);
}

// Shortens the vectors that are longer than `limit`.
template <class R, int Dim>
Vec<R, Dim> capped(const Vec<R, Dim>& vector, double limit) {
  return (limit / max(sqrt(dot(vector, vector)), limit)) * vector;
}

}  // namespace ellipsoids::ISA
