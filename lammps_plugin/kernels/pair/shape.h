// A particle's shape, and what the styles that move it need to know of it.
#pragma once

#include <cmath>

namespace ellipsoids {

enum class Body { kSpheroid, kRod };

// A rod is a segment of half-length (a − b)/2 with a radius of b/2 around it.
struct Shape {
  double a = 0, b = 0;  // full length and width
  Body body = Body::kSpheroid;
  double taper = 0;  // of a rod

  double kappa() const { return a / b; }
  bool is_sphere() const { return a == b; }
  double excess() const { return a * a - b * b; }

  // The farthest that a tangent plane moves when the particle turns one radian.
  double lever() const { return (a - b) / 2; }

  // The area in two dimensions, and the volume in three.
  double measure(int dimension) const {
    const double section = M_PI / 4 * b * b;
    if (body == Body::kSpheroid) return dimension == 2 ? M_PI / 4 * a * b : section * a * 2 / 3;
    return dimension == 2 ? section + (a - b) * b : section * (a - b / 3);
  }

  // That of the sphere with the same volume.
  double volume_diameter() const {
    return std::cbrt(body == Body::kSpheroid ? a * b * b : (1.5 * a - 0.5 * b) * b * b);
  }

  // A rod's point at λ from its centre counts as √η·|λ| out of reach, which thins the tips.
  double eta() const { return is_sphere() ? 0 : taper * b * b / (lever() * lever()); }

  // How fast turning can close the gap to a partner. Gay–Berne measures its gap along the line of
  // centres, and at a glancing contact that shrinks far faster than the distance of the surfaces.
  double gap_per_radian() const { return body == Body::kRod ? lever() : excess() / (4 * b); }

  // The largest gradient of the gap between two parallel particles of this shape.
  double steepness() const { return body == Body::kRod ? 1 : (a / b + b / a) / 2; }
};

// One of the repulsions that a particle of this shape feels.
struct Repeller {
  double epsilon, sigma0;
  Shape shape;
};

}  // namespace ellipsoids
