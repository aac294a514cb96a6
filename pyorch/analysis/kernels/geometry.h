#pragma once

#include <array>

namespace pyorch {

using Vector = std::array<double, 3>;

// Three edges from a corner. As in LAMMPS, edge 0 lies along x and edge 1 in the xy plane.
struct Lattice {
  Vector origin;
  std::array<Vector, 3> edges;

  Vector displacement(const Vector& steps) const {
    return {steps[0] * edges[0][0] + steps[1] * edges[1][0] + steps[2] * edges[2][0],
            steps[1] * edges[1][1] + steps[2] * edges[2][1], steps[2] * edges[2][2]};
  }

  // The multiples of the edges that lead from the origin to a point.
  Vector coordinates(const Vector& point) const {
    const double c = (point[2] - origin[2]) / edges[2][2];
    const double b = (point[1] - origin[1] - c * edges[2][1]) / edges[1][1];
    return {(point[0] - origin[0] - b * edges[1][0] - c * edges[2][0]) / edges[0][0], b, c};
  }

  // The change of coordinate `axis` per unit of x, y and z.
  Vector gradient(int axis) const {
    const Lattice centred{{}, edges};
    return {centred.coordinates({1, 0, 0})[axis], centred.coordinates({0, 1, 0})[axis],
            centred.coordinates({0, 0, 1})[axis]};
  }
};

inline double dot(const Vector& a, const Vector& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

inline Vector cross(const Vector& a, const Vector& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

// Row `index` of an (N, 3) array, without its z component in two dimensions.
inline Vector row_of(const double* rows, long index, int dimension) {
  return {rows[3 * index], rows[3 * index + 1], dimension == 3 ? rows[3 * index + 2] : 0};
}

// Division that rounds down, for indices that run across a periodic boundary.
inline long floor_divide(long index, long period) {
  return index >= 0 ? index / period : -((period - 1 - index) / period);
}

}  // namespace pyorch
