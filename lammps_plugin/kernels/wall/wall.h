// A wall that repels a spheroid by its extent along the wall's normal n:
//
//   U = ε w(ρ)        ρ = (distance − h)/σ0 + 1        h = ½ √(b² + (a² − b²)(n·u)²)
//
// For a curved wall n turns as the particle moves along it, which adds a tangential force.
#pragma once

#include <array>
#include <cmath>

#include "kernels/pair/spheroid.h"
#include "kernels/pair/wca.h"

namespace ellipsoids {

using Vector = std::array<double, 3>;

struct WallContact {
  double distance;  // from the particle's centre to the wall
  Vector normal;    // from the particle towards the wall
  double turning;   // radians that the normal turns per length moved along the wall
};

struct WallInteraction {
  bool overlaps = false;
  double energy = 0;
  Vector force{}, torque{};
};

struct WallPotential {
  double epsilon, sigma0;
  Spheroid shape;

  double range() const { return shape.a / 2 + (kWcaCutoff - 1) * sigma0; }

  WallInteraction operator()(const WallContact& wall, const Vector& u) const {
    const Vector& n = wall.normal;
    const double cosine = n[0] * u[0] + n[1] * u[1] + n[2] * u[2];
    const double extent = std::sqrt(shape.b * shape.b + shape.excess() * cosine * cosine) / 2;
    const double rho = (wall.distance - extent) / sigma0 + 1;
    WallInteraction result;
    result.overlaps = !(wall.distance > 0 && rho > 1e-10);
    if (result.overlaps || rho >= kWcaCutoff) return result;

    const Repulsion<double> repulsion = wca(rho);
    const double slope = epsilon * repulsion.slope / sigma0;
    const double twist = slope * shape.excess() * cosine / (4 * extent);  // −∂U/∂(n·u)
    result.energy = epsilon * repulsion.energy;
    for (int c = 0; c < 3; ++c) {
      const int next = (c + 1) % 3, last = (c + 2) % 3;
      result.force[c] = slope * n[c] + twist * wall.turning * (u[c] - cosine * n[c]);
      result.torque[c] = twist * (u[next] * n[last] - u[last] * n[next]);
    }
    return result;
  }
};

}  // namespace ellipsoids
