// Functions of lanes of doubles, for formulas. They are good to a few units of the last place.
#pragma once

#include "simd/lanes.h"

namespace ellipsoids::ISA {

// Adding this rounds a number below 2⁵¹ to a whole one, which then stands in the low bits.
constexpr double kRounder = 0x1.8p52;

template <class R>
R absolute(const R& x) {
  return bit_cast<double>(bit_cast<uint64_t>(x) & ~(uint64_t{1} << 63));
}

// For |x| < 2⁵¹.
template <class R>
R small_floor(const R& x) {
  const R nearest = (x + kRounder) - kRounder;
  return if_below(x, nearest, nearest - 1, nearest);
}

template <class R>
R floor(const R& x) {
  return if_below(absolute(x), 0x1p51, small_floor(x), x);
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

}  // namespace ellipsoids::ISA
