// Vectors in two or three dimensions whose components are lanes.
#pragma once

namespace ellipsoids {

template <class R, int Dim>
struct Vec {
  R component[Dim];

  R& operator[](int axis) { return component[axis]; }
  const R& operator[](int axis) const { return component[axis]; }

  template <class Function>
  static Vec from_axes(Function make) {
    if constexpr (Dim == 1) {
      return {{make(0)}};
    } else if constexpr (Dim == 2) {
      return {{make(0), make(1)}};
    } else {
      return {{make(0), make(1), make(2)}};
    }
  }

  friend Vec operator+(const Vec& a, const Vec& b) {
    return from_axes([&](int axis) { return a[axis] + b[axis]; });
  }
  friend Vec operator-(const Vec& a, const Vec& b) {
    return from_axes([&](int axis) { return a[axis] - b[axis]; });
  }
  friend Vec operator*(const R& factor, const Vec& a) {
    return from_axes([&](int axis) { return factor * a[axis]; });
  }
  friend Vec mul_add(const R& factor, const Vec& a, const Vec& b) {
    return from_axes([&](int axis) { return mul_add(factor, a[axis], b[axis]); });
  }
  friend R dot(const Vec& a, const Vec& b) {
    R sum = a[0] * b[0];
    for (int axis = 1; axis < Dim; ++axis) sum = mul_add(a[axis], b[axis], sum);
    return sum;
  }
};

// One Newton step replaces the division where the length is nearly 1, as that of most orientations
// is. The zero vector gives NaN.
template <class R, int Dim>
Vec<R, Dim> unit(const Vec<R, Dim>& axis) {
  const R negligible = sizeof(typename R::Scalar) == sizeof(float) ? 1e-8 : 1e-16;
  const R length2 = dot(axis, axis), error = length2 - 1;
  R scale = mul_add(error, -0.5F, 1);
  if (!all_below(error * error, negligible)) {
    scale = if_below(error * error, negligible, scale, 1 / sqrt(length2));
  }
  return scale * axis;
}

// Torques and rotations have only a z component in the plane.
template <int Dim>
constexpr int kAxes = Dim == 2 ? 1 : 3;
template <class R, int Dim>
using Axial = Vec<R, kAxes<Dim>>;

// Without mul_add, so that a × b is exactly −b × a.
template <class R>
Vec<R, 1> cross(const Vec<R, 2>& a, const Vec<R, 2>& b) {
  return {{a[0] * b[1] - a[1] * b[0]}};
}

template <class R>
Vec<R, 2> cross(const Vec<R, 1>& z, const Vec<R, 2>& b) {
  return {{-z[0] * b[1], z[0] * b[0]}};
}

template <class R>
Vec<R, 3> cross(const Vec<R, 3>& a, const Vec<R, 3>& b) {
  return {{a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]}};
}

}  // namespace ellipsoids
