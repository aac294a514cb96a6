// Angles as 32-bit fractions of a turn: differences wrap by themselves, and a bin is one multiply.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace pyorch {

using Turns = uint32_t;
constexpr Turns kHalfTurn = 1U << 31;

// atan2(y, x), free of calls and branches so that loops over it vectorise.
inline Turns direction_of(double x, double y) {
  constexpr double kPi = 3.14159265358979323846;
  constexpr double kTanOfEighthPi = 0.41421356237309503;
  constexpr int kTerms = 12;  // the series is then good to 1e-11, far below the unit of 1.5e-9

  const double low = std::min(std::abs(x), std::abs(y));
  const double high = std::max(std::abs(x), std::abs(y));
  // Measured from the nearest axis or diagonal, the angle is at most π/8.
  const double diagonal = low > kTanOfEighthPi * high ? 1.0 : 0.0;
  const double t = (low - diagonal * high) / (high + diagonal * low + 1e-300);
  const double t2 = t * t, t4 = t2 * t2;
  double even = 0, odd = 0;
#pragma GCC unroll 8
  for (int k = kTerms - 2; k >= 0; k -= 2) {
    even = even * t4 + 1.0 / (2 * k + 1);
    odd = odd * t4 + 1.0 / (2 * k + 3);
  }
  double turns = diagonal / 8 + t * (even - t2 * odd) * (0.5 / kPi);
  turns = std::abs(y) > std::abs(x) ? 0.25 - turns : turns;
  turns = x < 0 ? 0.5 - turns : turns;

  // Adding 1.5·2^52 leaves the nearest integer, modulo 2^32, in the low bits.
  const double shifted = std::copysign(turns, y) * 0x1p32 + 0x1.8p52;
  uint64_t bits = 0;
  std::memcpy(&bits, &shifted, sizeof bits);
  return static_cast<Turns>(bits);
}

// An angle that lies on an edge, as on a lattice, belongs to the bin above despite rounding.
inline uint32_t bin_of(Turns angle, uint32_t bins) {
  constexpr Turns kRounding = 2;
  return static_cast<uint64_t>(angle + kRounding) * bins >> 32;
}

}  // namespace pyorch
