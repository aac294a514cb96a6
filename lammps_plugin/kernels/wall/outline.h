// How near a particle is to a plane, a point, a ball or the wall of a cavity.
//
// Both bodies are swept by spheres of radius r(λ) = (b/2) √(1 − λ²/e), whose centres λu lie on the
// axis. A spheroid has e = (a² − b²)/4. A rod has e = h²/(2t) and ends at |λ| = h, so that its tips
// are thinner by the taper t, as they are against another rod. That keeps its torque continuous.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "kernels/pair/shape.h"
#include "wall_kernels.h"

namespace ellipsoids {

using Vector = std::array<double, 3>;

inline double dot(const Vector& a, const Vector& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

inline Vector operator*(double factor, const Vector& a) {
  return {factor * a[0], factor * a[1], factor * a[2]};
}

inline Vector operator+(const Vector& a, const Vector& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}

inline Vector operator-(const Vector& a, const Vector& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}

struct WallContact {
  double gap;       // between the surfaces; negative where they overlap
  double distance;  // from the particle's centre to the wall, along the normal
  Vector normal;    // towards the wall
  Vector approach;  // −∂gap/∂x
  Vector lever;     // −∂gap/∂u
  bool is_through;  // the particle is so far in that it may come out on the other side
};

class Outline {
 public:
  Outline() = default;
  explicit Outline(const Shape& shape) : radius_(shape.b / 2), tip_(radius_) {
    is_rod_ = shape.body == Body::kRod && !shape.is_sphere();
    focal2_ = shape.excess() / 4;
    if (!is_rod_) return;
    const double taper = std::max(shape.taper, 1e-12);
    end_ = shape.lever();
    focal2_ = end_ * end_ / (2 * taper);
    tip_ = radius_ * std::sqrt(1 - 2 * taper);
  }

  double half_width() const { return radius_; }
  // The radius of curvature of the flank, which is the flattest part.
  double flank_radius() const { return radius_ + focal2_ / radius_; }

  Strips strip_test(double cutoff) const {
    return {nullptr, nullptr, radius_, focal2_, is_rod_ ? end_ : std::sqrt(focal2_), cutoff};
  }

  // The sphere that reaches farthest along a direction, and how far that is.
  struct Support {
    double arm, extent;
  };

  Support support(double cosine) const {
    const double extent = std::sqrt(radius_ * radius_ + focal2_ * cosine * cosine);
    const double arm = focal2_ * cosine / extent;
    if (std::abs(arm) <= end_) return {arm, extent};
    return {std::copysign(end_, arm), end_ * std::abs(cosine) + tip_};
  }

  // `turning` is the angle by which the normal turns per length moved along the wall.
  WallContact plane(double distance, const Vector& n, const Vector& u, double turning = 0) const {
    const double cosine = dot(n, u);
    const auto [arm, extent] = support(cosine);
    return {distance - extent, distance,       n, n + arm * turning * (u - cosine * n),
            arm * n,           !(distance > 0)};
  }

  // A thin sheet, which the sphere at `arm` touches. Where the sheet cuts the row of spheres, that
  // is the one whose centre lies in it.
  WallContact sheet(double distance, const Vector& n, double cosine, Support touch,
                    bool is_cut) const {
    double gap = distance - touch.extent, slope = 1;
    if (is_cut) {
      gap = -radius_ * std::sqrt(1 - touch.arm * touch.arm / focal2_);
      slope = radius_ * radius_ * touch.arm / (focal2_ * -gap * cosine);
    }
    return {gap, distance, n, slope * n, slope * touch.arm * n, is_speared(gap)};
  }

  // False only if the gap to a point at r is at least `cutoff`. It is far cheaper than point().
  bool may_reach(const Vector& r, const Vector& u, double cutoff) const {
    const double apart = std::sqrt(dot(r, r));
    return !(apart - support(dot(r, u) / apart).extent >= cutoff);
  }

  // The true distance from a point at r. A u shorter than 1 gives that from the particle's shadow.
  WallContact point(const Vector& r, const Vector& u) const {
    const double length2 = std::max(dot(u, u), 1e-30), share = dot(r, u) / length2;
    const Vector across = r - share * u;
    const double minor2 = radius_ * radius_, excess = focal2_ * length2;
    const double along2 = share * share * length2;
    const double across2 = std::max(dot(across, across), 1e-20 * minor2);
    const double s = nearest_on_ellipse((minor2 + excess) * along2, minor2 * across2, excess);

    double arm = share * excess / (s + excess), gap = 0;
    Vector n{};
    if (std::abs(arm) <= end_) {
      const double norm = std::sqrt(along2 / ((s + excess) * (s + excess)) + across2 / (s * s));
      n = 1 / norm * (share / (s + excess) * u + 1 / s * across);
      gap = (s - minor2) * norm;
    } else {
      arm = std::copysign(end_, arm);
      const double apart = std::sqrt(dot(r - arm * u, r - arm * u));
      n = 1 / apart * (r - arm * u);
      gap = apart - tip_;
    }
    return {gap, dot(n, r), n, n, arm * n, is_speared(gap)};
  }

  // A ball about r. A spheroid takes it for flat at the point nearest to its own centre. That is
  // never farther than the true distance, which a rod takes if it may be below `cutoff`.
  WallContact ball(const Vector& r, double radius, const Vector& u, double cutoff) const {
    const double apart = std::sqrt(dot(r, r));
    const WallContact flat = plane(apart - radius, 1 / apart * r, u, -1 / apart);
    if (!is_rod_ || flat.is_through || flat.gap >= cutoff) return flat;
    WallContact contact = point(r, u);
    contact.gap -= radius;
    contact.distance -= radius;
    return contact;
  }

  // For a particle at r from the cavity's centre. A spheroid takes the wall for flat. A rod touches
  // it with a tip, and its contact slides from one tip to the other as it does on a plane.
  WallContact cavity(const Vector& r, double radius, const Vector& u) const {
    const double apart = std::sqrt(dot(r, r));
    if (!is_rod_) return plane(radius - apart, 1 / apart * r, u, 1 / apart);
    const double thinning = (radius_ - tip_) * (2 * radius - radius_ - tip_) / (end_ * end_);
    const double along = dot(r, u), arm = std::clamp(along / thinning, -end_, end_);
    const double reach = std::sqrt(dot(r, r) + end_ * end_ + arm * (2 * along - thinning * arm));
    const Vector contact = r + arm * u, n = 1 / std::sqrt(dot(contact, contact)) * contact;
    return {radius - radius_ - reach, radius - dot(n, r), n,
            1 / reach * contact,      arm / reach * r,    !(apart < radius)};
  }

 private:
  bool is_speared(double gap) const { return !(gap > -0.9 * tip_); }

  // The root of p/(s + excess)² + q/s² = 1. Newton's method on the inverse square root of the left
  // side, which is nearly linear, rises to it without overshooting.
  static double nearest_on_ellipse(double p, double q, double excess) {
    double s = std::max(std::sqrt(q), std::sqrt(p) - excess);
    for (int iteration = 0; iteration < 50; ++iteration) {
      const double first = 1 / (s + excess), second = 1 / s;
      const double a = p * first * first, b = q * second * second;
      const double step = (std::sqrt(a + b) - 1) * (a + b) / (a * first + b * second);
      s += step;
      if (!(step > 1e-6 * s)) break;  // the next would be about its square
    }
    return s;
  }

  bool is_rod_ = false;
  double radius_ = 0, tip_ = 0, focal2_ = 0, end_ = HUGE_VAL;
};

}  // namespace ellipsoids
