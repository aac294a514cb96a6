// The repulsion of two straight rods, with d = r_j − r_i and the half-lengths h of their axes:
//
//   D² = min over |λ| ≤ h_i, |μ| ≤ h_j of  |d + μ u_j − λ u_i|² + η_i λ² + η_j μ²
//   U  = ε w(ρ)        ρ = (D − (b_i + b_j)/2)/σ0 + 1        η = taper · b²/h²
//
// The force acts at λ u_i, and its opposite at μ u_j. Without the taper, that point would jump from
// one end to the other as two rods turn through parallel.
#pragma once

#include "evaluator.h"
#include "shape.h"

namespace ellipsoids {

struct RodWca {
  struct Axis {
    double half_length, eta;
  };

  double epsilon, sigma0;
  Axis axis_i, axis_j;
  double most_taper;  // that it adds to D²
  PairExtent extent;

  RodWca(const Shape& i, const Shape& j, double epsilon, double sigma0)
      : epsilon(epsilon),
        sigma0(sigma0),
        axis_i{i.lever(), i.eta()},
        axis_j{j.lever(), j.eta()},
        most_taper(i.taper * i.b * i.b + j.taper * j.b * j.b),
        extent{(i.a + j.a) / 2 + (kWcaCutoff - 1) * sigma0, i.lever(), j.lever(), (i.b + j.b) / 2} {
  }

  template <class R, int Dim>
  struct Contact {
    R lambda, mu, distance2;  // D²
    Vec<R, Dim> between;      // d + μ u_j − λ u_i
  };

  template <class R>
  struct Separation {
    R rho, along_between;  // ∂ρ/∂d = along_between · between
  };

  template <class R, int Dim>
  Contact<R, Dim> contact(const PairGeometry<R, Dim>& pair) const {
    return nearest_points(pair, axis_i, axis_j);
  }

  template <class R, int Dim>
  unsigned farther_than(double margin, const Contact<R, Dim>& contact) const {
    const double reach = extent.width + (kWcaCutoff - 1) * sigma0 + margin;
    return below(R(reach * reach), contact.distance2);
  }

  // The potential is finite where two axes cross, and would let them. So they get ρ = 0. In the
  // plane crossed rods stay crossed; in space they must be caught on their way through.
  template <class R, int Dim>
  Separation<R> separation(const PairGeometry<R, Dim>& pair, const Contact<R, Dim>& contact) const {
    const R distance = sqrt(contact.distance2), per_sigma0 = 1 / sigma0;
    R rho = mul_add(distance - R(extent.width), per_sigma0, 1);
    const double closest = (Dim == 2 ? 0.02 : 0.2) * extent.width;
    if (!all_below(R(closest * closest + most_taper), contact.distance2)) {
      const auto axes = nearest_points(pair, {axis_i.half_length, 0}, {axis_j.half_length, 0});
      rho = if_below(axes.distance2, R(closest * closest), 0, rho);
    }
    return {rho, per_sigma0 / distance};
  }

  template <class R, int Dim>
  Repulsion<R> potential(const PairGeometry<R, Dim>&, const Contact<R, Dim>&, const R& rho) const {
    const Repulsion<R> repulsion = wca(rho);
    return {R(epsilon) * repulsion.energy, R(epsilon) * repulsion.slope};
  }

  template <class R, int Dim>
  Forces<R, Dim> forces(const PairGeometry<R, Dim>& pair, const Contact<R, Dim>& contact,
                        const Separation<R>& gap, const Repulsion<R>& u) const {
    const Vec<R, Dim> force = (u.slope * gap.along_between) * contact.between;
    return {force, contact.lambda * cross(pair.u_i, force), contact.mu * cross(force, pair.u_j)};
  }

 private:
  // Clamping λ, then μ, then λ again finds the minimum. So does the same with μ first, and the mean
  // of the two is a minimum that rounds alike whichever rod is called i.
  template <class R, int Dim>
  static Contact<R, Dim> nearest_points(const PairGeometry<R, Dim>& pair, Axis i, Axis j) {
    const auto clamp = [](const R& x, double end) { return min(max(x, R(-end)), R(end)); };
    const double shrink_i = 1 / (1 + i.eta), shrink_j = 1 / (1 + j.eta);
    const R c = dot(pair.u_i, pair.u_j), c_i = R(shrink_i) * c, c_j = R(shrink_j) * c;
    const R p = R(shrink_i) * dot(pair.d, pair.u_i), q = R(-shrink_j) * dot(pair.d, pair.u_j);
    const auto lambda_for = [&](const R& mu) { return clamp(mul_add(c_i, mu, p), i.half_length); };
    const auto mu_for = [&](const R& lambda) {
      return clamp(mul_add(c_j, lambda, q), j.half_length);
    };
    // The determinant is 0 for parallel rods without a taper, where any first guess will do.
    const R inverse_det = 1 / max(mul_add(R(-shrink_i * shrink_j), c * c, 1), R(1e-20));
    const R best_mu = mu_for(clamp(mul_add(c_i, q, p) * inverse_det, i.half_length));
    const R best_lambda = lambda_for(clamp(mul_add(c_j, p, q) * inverse_det, j.half_length));
    const R lambda = R(0.5) * (best_lambda + lambda_for(best_mu));
    const R mu = R(0.5) * (best_mu + mu_for(best_lambda));

    const Vec<R, Dim> between = pair.d + (mu * pair.u_j - lambda * pair.u_i);
    const R taper = R(i.eta) * lambda * lambda + R(j.eta) * mu * mu;
    return {lambda, mu, dot(between, between) + taper, between};
  }
};

}  // namespace ellipsoids
