// From two particles' shapes to the constants of their pair potential.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/kernels.h"
#include "wca.h"

namespace ellipsoids {

struct Spheroid {
  double a = 0, b = 0;  // full length and width
  double side_over_end = 1;

  double excess() const { return a * a - b * b; }

  double volume_diameter() const { return std::cbrt(a * b * b); }
  Spheroid scaled(double factor) const { return {factor * a, factor * b, side_over_end}; }

  // χ' = (k − 1)/(k + 1) with k = side_over_end^(1/μ)
  double well_chi(double mu) const {
    return mu == 0 ? 0 : std::tanh(std::log(side_over_end) / (2 * mu));
  }
};

// One of the repulsions that a particle of this shape feels.
struct Repeller {
  double epsilon, sigma0;
  Spheroid shape;
};

// The shapes whose Gaussian overlap is the additive contact of i and j. With λ = d_i/(d_i + d_j)
// for the diameters d of the spheres of equal volume, they are scaled by 1/√(2λ) and 1/√(2 − 2λ).
inline std::pair<Spheroid, Spheroid> additive_shapes(const Spheroid& i, const Spheroid& j) {
  const double d_i = i.volume_diameter(), d_j = j.volume_diameter(), mean = (d_i + d_j) / 2;
  return {i.scaled(std::sqrt(mean / d_i)), j.scaled(std::sqrt(mean / d_j))};
}

// The largest relative difference between the two contacts, over tips and sides that meet head on.
inline double gaussian_contact_error(const Spheroid& i, const Spheroid& j) {
  const auto [i_added, j_added] = additive_shapes(i, j);
  double error = 0;
  for (const auto axis_i : {&Spheroid::a, &Spheroid::b}) {
    for (const auto axis_j : {&Spheroid::a, &Spheroid::b}) {
      const double ratio =
          std::hypot(i.*axis_i, j.*axis_j) / std::hypot(i_added.*axis_i, j_added.*axis_j);
      error = std::max(error, std::abs(ratio - 1));
    }
  }
  return error;
}

struct PairKind {
  PairCoefficients coefficients;
  double cutoff;
  // The farthest that a tangent plane of the contact surface moves when a particle turns one
  // radian.
  double lever;
};

inline PairKind pair_kind(const Spheroid& i, const Spheroid& j, double epsilon, double sigma0,
                          double nu, double mu) {
  const double width2 = (i.b * i.b + j.b * j.b) / 2;
  const auto chi = [&](const Spheroid& s) { return s.excess() / (s.excess() + 2 * width2); };
  return {{epsilon, sigma0, nu, mu, width2, chi(i), chi(j), i.well_chi(mu), j.well_chi(mu)},
          std::sqrt((i.a * i.a + j.a * j.a) / 2) + (kWcaCutoff - 1) * sigma0,
          std::sqrt(width2 + std::max(i.excess(), j.excess()) / 2) - std::sqrt(width2)};
}

}  // namespace ellipsoids
