// The Weeks–Chandler–Andersen repulsion w(ρ) = 4(ρ⁻¹² − ρ⁻⁶) + 1, which ends at ρ = 2^(1/6).
#pragma once

namespace ellipsoids {

constexpr double kWcaCutoff = 1.122462048309373;

template <class R>
struct Repulsion {
  R energy, slope;
};

// Valid inside the cutoff. R is a number or lanes.
template <class R>
Repulsion<R> wca(const R& rho) {
  const R inverse = 1 / rho, inverse3 = inverse * inverse * inverse, inverse6 = inverse3 * inverse3;
  const R root = 2 * inverse6 - 1;  // w = root², which does not cancel near the cutoff
  return {root * root, (-24 * root) * (inverse6 * inverse)};
}

}  // namespace ellipsoids
