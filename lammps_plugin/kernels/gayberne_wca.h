// The cut-and-shifted Gay–Berne potential of two uniaxial particles, with d = r_j − r_i, r = |d|:
//
//   U = ε D^(−ν/2) H(χ'_i, χ'_j)^μ w(ρ)        ρ = (r − σ)/σ0 + 1        σ² = B / H(χ_i, χ_j)
//   H = 1 − (χ_i p² + χ_j q² − 2 χ_i χ_j p q c) / D                      D = 1 − χ_i χ_j c²
//
// with p = u_i·d/r, q = u_j·d/r, c = u_i·u_j, B = (b_i² + b_j²)/2, χ_i = (a_i² − b_i²)/(a_i² +
// b_j²). Every expression gives the same bits when i and j change places, since which of the two
// comes first depends on the domain decomposition.
#pragma once

#include "kernels.h"
#include "simd/lanes.h"
#include "simd/vec.h"
#include "wca.h"

namespace ellipsoids::ISA {

template <class R, int Dim>
struct PairGeometry {
  Vec<R, Dim> d, u_i, u_j;
};

// G = r² H is a quadratic form in d. Its derivatives are ∂G/∂d = 2 normal and
// u_i × ∂G/∂u_i = −2 along_i u_i × normal.
template <class R, int Dim>
struct Overlap {
  R along_i, along_j, form;
  Vec<R, Dim> normal;

  static R determinant(const R& c, double chi_i, double chi_j) {
    return 1 - R(chi_i * chi_j) * (c * c);
  }

  Overlap(const PairGeometry<R, Dim>& pair, double chi_i, double chi_j, const R& inverse_det) {
    const R p = R(chi_i) * dot(pair.d, pair.u_i), q = R(chi_j) * dot(pair.d, pair.u_j);
    const R c = dot(pair.u_i, pair.u_j);
    along_i = (p - R(chi_i) * c * q) * inverse_det;
    along_j = (q - R(chi_j) * c * p) * inverse_det;
    normal = pair.d - (along_i * pair.u_i + along_j * pair.u_j);
    form = dot(pair.d, normal);
  }

  Overlap(const PairGeometry<R, Dim>& pair, double chi_i, double chi_j)
      : Overlap(pair, chi_i, chi_j, 1 / determinant(dot(pair.u_i, pair.u_j), chi_i, chi_j)) {}
};

template <class R, int Dim>
struct Interaction {
  R rho, energy;  // the rest holds only for 0 < ρ < 2^(1/6)
  Vec<R, Dim> force_i;
  Axial<R, Dim> torque_i, torque_j;
};

template <class R>
R power(const R& base, double exponent) {
  if (exponent == 1) return base;
  if (exponent == 2) return base * base;
  return base.each([&](double x) { return __builtin_pow(x, exponent); });
}

// PaperExponents promises ν = 1 and μ = 0.
template <bool PaperExponents, class R, int Dim>
Interaction<R, Dim> gayberne_wca(const PairCoefficients& k, const PairGeometry<R, Dim>& pair) {
  const R c = dot(pair.u_i, pair.u_j);
  const R inverse_det = 1 / Overlap<R, Dim>::determinant(c, k.chi_i, k.chi_j);
  const Overlap<R, Dim> contact(pair, k.chi_i, k.chi_j, inverse_det);
  const R r2 = dot(pair.d, pair.d), r = sqrt(r2), inverse_r = 1 / r;
  const R inverse_form = 1 / contact.form;
  const R sigma_over_r = sqrt(R(k.width2) * inverse_form);
  const R gap_over_r = R(1 / k.sigma0) * (1 - sigma_over_r);

  Interaction<R, Dim> result;
  result.rho = r * gap_over_r + 1;
  const Repulsion<R> repulsion = wca(result.rho);

  R strength = R(k.epsilon) * (PaperExponents ? sqrt(inverse_det) : power(sqrt(inverse_det), k.nu));
  const auto finish = [&] {
    result.energy = strength * repulsion.energy;
    const R slope = strength * repulsion.slope;
    const R along_normal = slope * (R(1 / k.sigma0) * r) * (sigma_over_r * inverse_form);
    result.force_i = (slope * (gap_over_r * inverse_r)) * pair.d + along_normal * contact.normal;
    const auto aligning = (result.energy * (R(k.nu * (k.chi_i * k.chi_j)) * c * inverse_det)) *
                          cross(pair.u_i, pair.u_j);
    result.torque_i = (along_normal * contact.along_i) * cross(pair.u_i, contact.normal) - aligning;
    result.torque_j = (along_normal * contact.along_j) * cross(pair.u_j, contact.normal) + aligning;
  };
  if (PaperExponents || k.mu == 0) {
    finish();
    return result;
  }

  const Overlap<R, Dim> well(pair, k.well_chi_i, k.well_chi_j);
  strength = strength * power(well.form / r2, k.mu);
  finish();
  const R weight = R(2 * k.mu) * result.energy, along_normal = weight / well.form;
  result.force_i = result.force_i + (along_normal * well.normal - (weight / r2) * pair.d);
  result.torque_i = result.torque_i + (along_normal * well.along_i) * cross(pair.u_i, well.normal);
  result.torque_j = result.torque_j + (along_normal * well.along_j) * cross(pair.u_j, well.normal);
  return result;
}

// The lanes, as bits, in which d is surely farther than `distance` from the contact surface r = σ.
// That surface is the ellipsoid G = B, and (G − √(B G))/|normal| is the distance from d to one of
// its tangent planes.
template <class R, int Dim>
unsigned farther_than(double distance, const PairCoefficients& k,
                      const PairGeometry<R, Dim>& pair) {
  const Overlap<R, Dim> contact(pair, k.chi_i, k.chi_j);
  return below(R(distance) * sqrt(dot(contact.normal, contact.normal)),
               contact.form - sqrt(R(k.width2) * contact.form));
}

}  // namespace ellipsoids::ISA
