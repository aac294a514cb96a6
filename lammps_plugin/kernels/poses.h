// The compact copy of positions and unit orientations that the pair loops gather from.
//
// In mixed precision a coordinate is a 32-bit count of Poses::resolution that wraps around. The
// difference of two neighbours is then as accurate at the far side of a large box as at the origin,
// which a float would not be.
#pragma once

#include "gayberne_wca.h"
#include "simd/rows.h"

namespace ellipsoids::ISA {

// Position, then orientation, then padding to whole 16-byte chunks.
template <class T, int Dim>
constexpr int kPoseFields = (2 * Dim + kPerChunk<T> - 1) / kPerChunk<T> * kPerChunk<T>;

template <class T, int N>
Lanes<T, N> encode_coordinate(const Lanes<double, N>& x, double resolution) {
  if constexpr (sizeof(T) == sizeof(double)) {
    return x;
  } else {
    const Lanes<double, N> count_in_low_bits = x + 0x1.8p52 * resolution;
    return Lanes<float, N>::from_parts([&](int p) {
      return reg::low_words(count_in_low_bits.part[2 * p], count_in_low_bits.part[2 * p + 1]);
    });
  }
}

template <class T, int N>
Lanes<T, N> coordinate_difference(const Lanes<T, N>& to, const Lanes<T, N>& from, T resolution) {
  if constexpr (sizeof(T) == sizeof(double)) {
    return to - from;
  } else {
    const auto counts = bit_cast<uint32_t>(to) - bit_cast<uint32_t>(from);
    return to_float(bit_cast<int32_t>(counts)) * resolution;
  }
}

template <class T, int N>
Lanes<T, N> in_precision(const Lanes<double, N>& x) {
  if constexpr (sizeof(T) == sizeof(double)) {
    return x;
  } else {
    return to_float(x);
  }
}

template <class R, int Dim>
PairGeometry<R, Dim> gather_pairs(const Poses& poses, const IndexPair* pairs) {
  using T = typename R::Scalar;
  constexpr int kFields = kPoseFields<T, Dim>;
  const auto* rows = static_cast<const T(*)[kFields]>(poses.current);
  R first[kFields], second[kFields];
  load_rows([&](int k) { return rows[pairs[k].i]; }, first);
  load_rows([&](int k) { return rows[pairs[k].j]; }, second);
  using Vector = Vec<R, Dim>;
  return {Vector::from_axes([&](int c) {
            return coordinate_difference<T>(second[c], first[c], poses.resolution);
          }),
          Vector::from_axes([&](int c) { return first[Dim + c]; }),
          Vector::from_axes([&](int c) { return second[Dim + c]; })};
}

// Copies the particles index(0), index(1), … to the slots from `first` on, and returns their
// motion.
template <class R, int Dim, class Index>
R copy_lanes(const Particles& particles, Index index, long first, const Poses& poses,
             const R& lever, bool remember) {
  using T = typename R::Scalar;
  using Wide = Lanes<double, R::kCount>;
  using Vector = Vec<R, Dim>;
  constexpr int kFields = kPoseFields<T, Dim>;
  const auto position =
      load_vectors<Wide, Dim>([&](int k) { return particles.position[index(k)]; });
  const auto wide_axis =
      load_vectors<Wide, Dim>([&](int k) { return particles.orientation[index(k)]; });
  const Vector axis = Vector::from_axes([&](int c) { return in_precision<T>(wide_axis[c]); });
  const Vector u = unit(axis);

  R fields[kFields];
  for (int c = 0; c < Dim; ++c) {
    fields[c] = encode_coordinate<T>(position[c], poses.resolution);
    fields[Dim + c] = u[c];
  }
  for (int c = 2 * Dim; c < kFields; ++c) fields[c] = 0;
  store_rows([&](int k) { return static_cast<T*>(poses.current) + (first + k) * kFields; }, fields);

  const auto remembered = [&](int c) {
    return static_cast<T*>(poses.remembered) + first * 2 * Dim + c * R::kCount;
  };
  if (remember) {
    for (int c = 0; c < 2 * Dim; ++c) fields[c].store(remembered(c));
    return 0;
  }
  const Vector shift = Vector::from_axes([&](int c) {
    return coordinate_difference<T>(fields[c], R::load(remembered(c)), poses.resolution);
  });
  const Vector chord = u - Vector::from_axes([&](int c) { return R::load(remembered(Dim + c)); });
  // An angle is at most c (1 + c²/7) for a chord c of the unit circle.
  const R chord2 = dot(chord, chord);
  return mul_add(lever * mul_add(chord2, T(1.0 / 7), 1), sqrt(chord2), sqrt(dot(shift, shift)));
}

template <class T, int Dim>
[[gnu::flatten]] double copy_poses(const Particles& arrays, int count, const Poses& buffers,
                                   double lever, bool remember) {
  using R = Lanes<T, 8>;
  const Particles particles = arrays;
  const Poses poses = buffers;
  R motion = 0;
  long first = 0;
  const auto copy = [&](auto index) {
    // In this order max() passes over NaN: in a hybrid, other styles' particles have no
    // orientation.
    motion = max(copy_lanes<R, Dim>(particles, index, first, poses, lever, remember), motion);
  };
  for (; first + R::kCount <= count; first += R::kCount) copy([&](int k) { return first + k; });
  if (first < count) copy([&](int k) { return first + k < count ? first + k : count - 1; });
  return motion.largest();
}

}  // namespace ellipsoids::ISA
