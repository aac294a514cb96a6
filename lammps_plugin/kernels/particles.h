// The particles, as every kernel sees them.
#pragma once

namespace ellipsoids {

// Per-particle arrays, in LAMMPS's layout.
struct Particles {
  double (*position)[3];
  double (*orientation)[4];  // any length; the fourth number is not used
  double (*force)[3];
  double (*torque)[3];
};

// Lists of particles and of pairs are padded to a multiple of this by repeating their last entry.
constexpr int kPadding = 32;
constexpr int padded(int count) {
  return (count + kPadding - 1) / kPadding * kPadding;
}

}  // namespace ellipsoids
