#include "contact.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace pyorch {
namespace {

// A pair that is undecided after this many refinements lies on the threshold, and touches.
constexpr int kMostRefinements = 1000;
constexpr double kRounding = 1 + 1e-12;
using Matrix = std::array<Vector, 3>;

// The ellipsoid xᵀA⁻¹x ≤ 1, with A = round·1 + elongation·u⊗u.
struct Body {
  double round, elongation;
  Vector axis;

  // √(nᵀAn): how far the body extends along n, times |n|.
  double extent(const Vector& n) const {
    const double along = dot(axis, n);
    return std::sqrt(round * dot(n, n) + elongation * along * along);
  }

  void add_to(Matrix& sum, double factor) const {
    for (int i = 0; i < 3; ++i) {
      sum[i][i] += factor * round;
      for (int j = 0; j < 3; ++j) sum[i][j] += factor * elongation * axis[i] * axis[j];
    }
  }
};

Body body_of(const Outline& shape) {
  const double round = shape.width * shape.width / 4;
  return {round, shape.length * shape.length / 4 - round, shape.axis};
}

Vector solve_symmetric(const Matrix& m, const Vector& r) {
  const Matrix cofactors{cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])};
  const double determinant = dot(m[0], cofactors[0]);
  return {dot(cofactors[0], r) / determinant, dot(cofactors[1], r) / determinant,
          dot(cofactors[2], r) / determinant};
}

// The shortest distance between the straight parts of two rods' axes.
double distance_of_axes(const Outline& first, const Outline& second, const Vector& separation) {
  const double p = dot(separation, first.axis), q = dot(separation, second.axis);
  const double c = dot(first.axis, second.axis), sine_squared = 1 - c * c;
  const double h1 = first.straight_length / 2, h2 = second.straight_length / 2;
  // Between parallel rods any point of the first will do as a start.
  const double start = sine_squared > 1e-14 ? std::clamp((p - c * q) / sine_squared, -h1, h1) : 0;
  const double along_second = std::clamp(c * start - q, -h2, h2);
  const double along_first = std::clamp(c * along_second + p, -h1, h1);
  Vector between{};
  for (int k = 0; k < 3; ++k) {
    between[k] = separation[k] + along_second * second.axis[k] - along_first * first.axis[k];
  }
  return std::sqrt(dot(between, between));
}

}  // namespace

// Perram and Wertheim's overlap test, extended by a ball for the gap. The particles touch if r is a
// sum of one point from each body. For weights w that add to 1, let n = (Σ A_k/w_k)⁻¹ r and
// h_k = √(nᵀA_k n). If n·r > Σ h_k, a plane with normal n separates r from all such sums. If every
// h_k ≤ w_k, the points A_k n/w_k lie in their bodies and add to r. Otherwise w ∝ h is a better
// guess.
bool touch(const Outline& first, const Outline& second, const Vector& separation, double gap) {
  const double side_by_side = (first.width + second.width) / 2 + gap;
  if (std::sqrt(dot(separation, separation)) <= side_by_side) return true;
  if (first.straight_length > 0 || second.straight_length > 0) {
    return distance_of_axes(first, second, separation) <= side_by_side * kRounding;
  }
  const std::array<Body, 3> bodies{body_of(first), body_of(second), Body{gap * gap, 0, {}}};
  const int count = gap * gap > 0 ? 3 : 2;
  Vector extents{};
  for (int k = 0; k < count; ++k) extents[k] = bodies[k].extent(separation);
  for (int refinement = 0; refinement < kMostRefinements; ++refinement) {
    const double total = extents[0] + extents[1] + extents[2];
    const Vector weights{extents[0] / total, extents[1] / total, extents[2] / total};
    Matrix envelope{};
    for (int k = 0; k < count; ++k) bodies[k].add_to(envelope, 1 / weights[k]);
    const Vector normal = solve_symmetric(envelope, separation);
    bool inside = true;
    for (int k = 0; k < count; ++k) {
      extents[k] = bodies[k].extent(normal);
      inside = inside && extents[k] <= weights[k] * kRounding;
    }
    if (dot(normal, separation) > (extents[0] + extents[1] + extents[2]) * kRounding) return false;
    if (inside) break;
  }
  return true;
}

std::vector<int64_t> lowest_linked(long count, const int64_t* first, const int64_t* second,
                                   long links) {
  std::vector<int64_t> parents(count);
  std::iota(parents.begin(), parents.end(), 0);
  const auto root = [&](int64_t item) {
    while (parents[item] != item) item = parents[item] = parents[parents[item]];
    return item;
  };
  for (long link = 0; link < links; ++link) {
    const int64_t one = root(first[link]), other = root(second[link]);
    parents[std::max(one, other)] = std::min(one, other);
  }
  for (long item = 0; item < count; ++item) parents[item] = root(item);
  return parents;
}

}  // namespace pyorch
