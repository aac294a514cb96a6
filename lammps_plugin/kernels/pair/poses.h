// The compact copy of positions and unit orientations that the pair loops gather from.
//
// In mixed precision a coordinate is a 32-bit count of Poses::resolution that wraps around. The
// difference of two neighbours is then as accurate at the far side of a large box as at the origin,
// which a float would not be.
#pragma once

#include "evaluator.h"
#include "kernels/kernels.h"
#include "kernels/simd/rows.h"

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
PairGeometry<R, Dim> gather_pairs(const Poses& poses, const int* i, const int* j) {
  using T = typename R::Scalar;
  constexpr int kFields = kPoseFields<T, Dim>;
  const auto* rows = static_cast<const T(*)[kFields]>(poses.current);
  R first[kFields], second[kFields];
  load_rows([&](int k) { return rows[unsigned(i[k])]; }, first);
  load_rows([&](int k) { return rows[unsigned(j[k])]; }, second);
  using Vector = Vec<R, Dim>;
  return {Vector::from_axes([&](int c) {
            return coordinate_difference<T>(second[c], first[c], poses.resolution);
          }),
          Vector::from_axes([&](int c) { return first[Dim + c]; }),
          Vector::from_axes([&](int c) { return second[Dim + c]; })};
}

// Calls function(index, first) for each batch of particles; index(k) is the one in lane k.
template <int Lanes, class Function>
void for_particles(long first, long last, Function function) {
  for (; first + Lanes <= last; first += Lanes) function([&](int k) { return first + k; }, first);
  if (first < last) function([&](int k) { return first + k < last ? first + k : last - 1; }, first);
}

template <class R, int Dim>
struct PoseRows {
  using T = typename R::Scalar;
  static constexpr int kFields = kPoseFields<T, Dim>;

  Poses poses;

  auto current(long first) const {
    return [row = static_cast<T*>(poses.current) + first * kFields](int k) {
      return row + k * kFields;
    };
  }
  // A batch's remembered poses lie field after field.
  T* remembered(long first, int field) const {
    return static_cast<T*>(poses.remembered) + first * 2 * Dim + field * R::kCount;
  }
};

// As many particles as a register has floats.
template <class T>
using PoseLanes = Lanes<T, reg::kBytes / sizeof(float)>;

template <int Dim>
[[gnu::flatten]] void anchor(const Particles& particles, int count, const Anchors& anchors) {
  using Wide = PoseLanes<double>;
  for_particles<Wide::kCount>(0, count, [&](auto index, long first) {
    const auto x = load_vectors<Wide, Dim>([&](int k) { return particles.position[index(k)]; });
    for (int c = 0; c < Dim; ++c) to_float(x[c]).store(anchors.coordinate[c] + first);
  });
  for (int c = 0; c < Dim; ++c) {
    float* x = anchors.coordinate[c];
    for (int k = count; k < padded(count); ++k) x[k] = x[count - 1];
  }
}

// Shift + lever × turn since the batch's poses were remembered.
template <class R, int Dim>
R motion_of(const R* fields, const PoseRows<R, Dim>& rows, long first, const R& lever) {
  using T = typename R::Scalar;
  using Vector = Vec<R, Dim>;
  const Vector shift = Vector::from_axes([&](int c) {
    return coordinate_difference<T>(fields[c], R::load(rows.remembered(first, c)),
                                    rows.poses.resolution);
  });
  const Vector u = Vector::from_axes([&](int c) { return fields[Dim + c]; });
  const Vector was =
      Vector::from_axes([&](int c) { return R::load(rows.remembered(first, Dim + c)); });
  // A reversal leaves the shape where it is, so the nearer of ±u counts.
  const Vector chord = mul_add(if_below(dot(u, was), 0, 1, -1), was, u);
  // An angle is at most c (1 + c²/7) for a chord c of the unit circle.
  // In this order max() passes over NaN: other styles' particles may have no orientation.
  const R chord2 = max(dot(chord, chord), 0);
  return mul_add(lever * mul_add(chord2, T(1.0 / 7), 1), sqrt(chord2), sqrt(dot(shift, shift)));
}

template <class T, int Dim>
[[gnu::flatten]] Motion copy_poses(const Particles& arrays, int begin, int end,
                                   const Poses& poses) {
  using R = PoseLanes<T>;
  using Wide = PoseLanes<double>;
  using Narrow = PoseLanes<float>;
  const Particles particles = arrays;
  const PoseRows<R, Dim> rows = {poses};
  R motion = 0;
  Narrow from_anchor2 = 0;
  for_particles<R::kCount>(begin, end, [&](auto index, long first) {
    if (end > kParticlesInCache) {
      prefetch_ahead<R::kCount>(particles.position + first);
      prefetch_ahead<R::kCount>(particles.orientation + first);
      prefetch_ahead<R::kCount>(static_cast<T(*)[rows.kFields]>(rows.poses.current) + first);
    }
    const auto x = load_vectors<Wide, Dim>([&](int k) { return particles.position[index(k)]; });
    const auto axis =
        load_vectors<Wide, Dim>([&](int k) { return particles.orientation[index(k)]; });
    const auto u = unit(Vec<R, Dim>::from_axes([&](int c) { return in_precision<T>(axis[c]); }));
    R fields[rows.kFields];
    for (int c = 0; c < Dim; ++c) {
      fields[c] = encode_coordinate<T>(x[c], rows.poses.resolution);
      fields[Dim + c] = u[c];
    }
    for (int c = 2 * Dim; c < rows.kFields; ++c) fields[c] = 0;
    store_rows(rows.current(first), fields);

    const double* levers = rows.poses.levers;
    const R lever = levers ? in_precision<T>(Wide::load(levers + first)) : R(rows.poses.lever);
    motion = max(motion_of(fields, rows, first, lever), motion);
    const auto drift = Vec<Narrow, Dim>::from_axes([&](int c) {
      return to_float(x[c]) - Narrow::load(rows.poses.anchors.coordinate[c] + first);
    });
    from_anchor2 = max(dot(drift, drift), from_anchor2);
  });
  return {motion.largest(), __builtin_sqrt(from_anchor2.largest())};
}

template <class T, int Dim>
[[gnu::flatten]] void remember_poses(const Poses& poses, int count) {
  using R = PoseLanes<T>;
  const PoseRows<R, Dim> rows = {poses};
  for (long first = 0; first < count; first += R::kCount) {
    R fields[rows.kFields];
    load_rows(rows.current(first), fields);
    for (int c = 0; c < 2 * Dim; ++c) fields[c].store(rows.remembered(first, c));
  }
}

}  // namespace ellipsoids::ISA
