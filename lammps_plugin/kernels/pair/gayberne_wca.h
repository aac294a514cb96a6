// The cut-and-shifted Gay–Berne potential of two uniaxial particles, with d = r_j − r_i, r = |d|:
//
//   U = ε D^(−ν/2) H(χ'_i, χ'_j)^μ w(ρ)        ρ = (r − σ)/σ0 + 1        σ² = B / H(χ_i, χ_j)
//   H = 1 − (χ_i p² + χ_j q² − 2 χ_i χ_j p q c) / D                      D = 1 − χ_i χ_j c²
//
// with p = u_i·d/r, q = u_j·d/r, c = u_i·u_j, B = (b_i² + b_j²)/2 and
// χ_i = (a_i² − b_i²)/(a_i² + b_j²).
#pragma once

#include <cmath>

#include "evaluator.h"
#include "shape.h"

namespace ellipsoids {

// ν and μ, and each particle's χ'. The defaults are the paper's.
struct GayBerneStrength {
  double nu = 1, mu = 0, well_chi_i = 0, well_chi_j = 0;
};

// PaperExponents promises ν = 1 and μ = 0.
template <bool PaperExponents>
struct GayBerneWca : GayBerneStrength {
  double epsilon, sigma0, width2, chi_i, chi_j;  // width2 is B
  PairExtent extent;

  GayBerneWca(const Shape& i, const Shape& j, double epsilon, double sigma0,
              const GayBerneStrength& strength = {})
      : GayBerneStrength(strength),
        epsilon(epsilon),
        sigma0(sigma0),
        width2((i.b * i.b + j.b * j.b) / 2),
        chi_i(i.excess() / (i.excess() + 2 * width2)),
        chi_j(j.excess() / (j.excess() + 2 * width2)),
        extent{std::sqrt((i.a * i.a + j.a * j.a) / 2) + (kWcaCutoff - 1) * sigma0,
               std::sqrt(width2 + i.excess() / 2) - std::sqrt(width2),
               std::sqrt(width2 + j.excess() / 2) - std::sqrt(width2), std::sqrt(width2)} {}

  // G = r² H is a quadratic form in d. Its derivatives are ∂G/∂d = 2 normal and
  // u_i × ∂G/∂u_i = −2 along_i u_i × normal.
  template <class R, int Dim>
  struct Overlap {
    R c, inverse_det, along_i, along_j, form;
    Vec<R, Dim> normal;
  };

  template <class R>
  struct Separation {
    R rho;
    R along_d, along_normal;  // ∂ρ/∂d = along_d d + along_normal normal
  };

  template <class R, int Dim>
  Overlap<R, Dim> contact(const PairGeometry<R, Dim>& pair) const {
    return overlap(pair, chi_i, chi_j);
  }

  // The contact surface r = σ is the ellipsoid G = B, and (G − √(B G))/|normal| is the distance
  // from d to one of its tangent planes.
  template <class R, int Dim>
  unsigned farther_than(double margin, const Overlap<R, Dim>& contact) const {
    return below(R((kWcaCutoff - 1) * sigma0 + margin) * sqrt(dot(contact.normal, contact.normal)),
                 contact.form - sqrt(R(width2) * contact.form));
  }

  template <class R, int Dim>
  Separation<R> separation(const PairGeometry<R, Dim>& pair, const Overlap<R, Dim>& contact) const {
    const R r2 = dot(pair.d, pair.d), r = R(1 / sigma0) * sqrt(r2), inverse_form = 1 / contact.form;
    const R sigma_over_r = sqrt(R(width2) * inverse_form), gap = r * (1 - sigma_over_r);
    return {gap + 1, gap / r2, (r * inverse_form) * sigma_over_r};
  }

  template <class R, int Dim>
  Repulsion<R> potential(const PairGeometry<R, Dim>& pair, const Overlap<R, Dim>& contact,
                         const R& rho) const {
    R strength = R(epsilon) * power(sqrt(contact.inverse_det), PaperExponents ? 1 : nu);
    if (!PaperExponents && mu != 0) {
      const R well = overlap(pair, well_chi_i, well_chi_j).form / dot(pair.d, pair.d);
      strength = strength * power(well, mu);
    }
    const Repulsion<R> repulsion = wca(rho);
    return {strength * repulsion.energy, strength * repulsion.slope};
  }

  template <class R, int Dim>
  Forces<R, Dim> forces(const PairGeometry<R, Dim>& pair, const Overlap<R, Dim>& contact,
                        const Separation<R>& gap, const Repulsion<R>& u) const {
    const auto aligning = (u.energy * (R(nu * (chi_i * chi_j)) * contact.c * contact.inverse_det)) *
                          cross(pair.u_i, pair.u_j);
    // What a term of U contributes whose gradient is along_d d + along_normal form.normal.
    const auto term = [&](const Overlap<R, Dim>& form, const R& along_d, const R& along_normal) {
      return Forces<R, Dim>{mul_add(along_d, pair.d, along_normal * form.normal),
                            (along_normal * form.along_i) * cross(pair.u_i, form.normal),
                            (along_normal * form.along_j) * cross(pair.u_j, form.normal)};
    };
    Forces<R, Dim> sum = term(contact, u.slope * gap.along_d, u.slope * gap.along_normal);
    if (!PaperExponents && mu != 0) {
      const Overlap<R, Dim> well = overlap(pair, well_chi_i, well_chi_j);
      const R weight = R(2 * mu) * u.energy;
      const Forces<R, Dim> more = term(well, -weight / dot(pair.d, pair.d), weight / well.form);
      sum = {sum.on_i + more.on_i, sum.torque_i + more.torque_i, sum.torque_j + more.torque_j};
    }
    return {sum.on_i, sum.torque_i - aligning, sum.torque_j + aligning};
  }

 private:
  template <class R, int Dim>
  static Overlap<R, Dim> overlap(const PairGeometry<R, Dim>& pair, double chi_i, double chi_j) {
    const R c = dot(pair.u_i, pair.u_j), inverse_det = 1 / mul_add(R(-chi_i * chi_j), c * c, 1);
    const R p = R(chi_i) * dot(pair.d, pair.u_i), q = R(chi_j) * dot(pair.d, pair.u_j);
    const R along_i = mul_add(R(-chi_i) * c, q, p) * inverse_det;
    const R along_j = mul_add(R(-chi_j) * c, p, q) * inverse_det;
    const Vec<R, Dim> normal = pair.d - (along_i * pair.u_i + along_j * pair.u_j);
    return {c, inverse_det, along_i, along_j, dot(pair.d, normal), normal};
  }

  template <class R>
  static R power(const R& base, double exponent) {
    if (exponent == 1) return base;
    if (exponent == 2) return base * base;
    return base.each([&](double x) { return __builtin_pow(x, exponent); });
  }
};

}  // namespace ellipsoids
