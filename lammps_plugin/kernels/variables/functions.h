// Functions of lanes of doubles, for formulas. They are good to a few units of the last place.
#pragma once

#include "kernels/simd/lanes.h"

namespace ellipsoids::ISA {

// Adding this rounds a number below 2⁵¹ to a whole one, which then stands in the low bits.
constexpr double kRounder = 0x1.8p52;

template <class R>
R absolute(const R& x) {
  return bit_cast<double>(bit_cast<uint64_t>(x) & ~(uint64_t{1} << 63));
}

// sin(x + phase π)
template <class R>
R sine(const R& x, double phase) {
  // The leading part of π is short, so that its multiples are exact.
  constexpr double kPiHigh = 3.14159262180328369140625, kPiLow = 3.178650954705639338e-8;
  const R half_turns = mul_add(x, 0.31830988618379067, phase) + kRounder;
  const R removed = (half_turns - kRounder) - phase;
  const R r = mul_add(removed, -kPiLow, mul_add(removed, -kPiHigh, x));
  R value =
      r * polynomial(r * r, 1.0, -1.0 / 6, 1.0 / 120, -1.0 / 5040, 1.0 / 362880, -1.0 / 39916800,
                     1.0 / 6227020800, -1.0 / 1307674368000, 1.0 / 355687428096000,
                     -1.0 / 121645100408832000.0, 1.0 / 51090942171709440000.0);
  value = if_below(1, value, 1, if_below(value, -1, -1, value));
  return bit_cast<double>(bit_cast<uint64_t>(value) ^ (bit_cast<uint64_t>(half_turns) << 63));
}

// Results too small for a normal double are 0.
template <class R>
R exponential(const R& x) {
  constexpr double kLn2High = 0.693147180369123816490, kLn2Low = 1.90821492927058770002e-10;
  const R doublings = mul_add(x, 1.4426950408889634, kRounder), removed = doublings - kRounder;
  const R r = mul_add(removed, -kLn2Low, mul_add(removed, -kLn2High, x));
  const R series =
      polynomial(r, 1.0, 1.0, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040,
                 1.0 / 40320, 1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600);
  const R scale = bit_cast<double>((bit_cast<uint64_t>(doublings) + 1023) << 52);
  return if_below(x, -708, 0, if_below(709, x, __builtin_inf(), series * scale));
}

// atan2(y, x)
template <class R>
R polar_angle(const R& y, const R& x) {
  constexpr double kPi = 3.14159265358979323846, kTanOfEighthPi = 0.41421356237309504880;
  const R across = absolute(y), along = absolute(x);
  const R small = if_below(along, across, along, across);
  const R large = if_below(along, across, across, along);
  // Turning back by 0, π/8 or π/4 leaves at most π/16, where the series is short.
  const auto choose = [&](double low, double middle, double high) {
    return if_below(0.6682 * large, small, high, if_below(0.1989 * large, small, middle, low));
  };
  const R slope = choose(0, kTanOfEighthPi, 1);
  const R t = mul_add(-slope, large, small) / max(mul_add(slope, small, large), 1e-300);
  R angle = mul_add(t,
                    polynomial(t * t, 1.0, -1.0 / 3, 1.0 / 5, -1.0 / 7, 1.0 / 9, -1.0 / 11,
                               1.0 / 13, -1.0 / 15, 1.0 / 17, -1.0 / 19, 1.0 / 21),
                    choose(0, kPi / 8, kPi / 4));
  angle = if_below(along, across, kPi / 2 - angle, angle);
  angle = if_below(x, 0, kPi - angle, angle);
  return bit_cast<double>(bit_cast<uint64_t>(angle) ^ (bit_cast<uint64_t>(y) & uint64_t{1} << 63));
}

}  // namespace ellipsoids::ISA
