// From two particles' shapes to the constants of their pair potential.
#pragma once

#include <algorithm>
#include <cmath>

#include "kernels.h"
#include "wca.h"

namespace ellipsoids {

struct Spheroid {
  double a = 0, b = 0;  // full length and width
  double side_over_end = 1;

  double excess() const { return a * a - b * b; }

  // χ' = (k − 1)/(k + 1) with k = side_over_end^(1/μ)
  double well_chi(double mu) const {
    return mu == 0 ? 0 : std::tanh(std::log(side_over_end) / (2 * mu));
  }
};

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
