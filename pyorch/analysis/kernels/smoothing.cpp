#include "smoothing.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <vector>

#include "vectorise.h"

namespace pyorch {
namespace {

constexpr int kLanes = 8;
using Channels = std::array<float, channel_count(3)>;

Channels channels_of(const Vector& u, int dimension) {
  const float x = u[0], y = u[1], z = u[2];
  if (dimension == 2) return {1, x, y, x * x - y * y, 2 * x * y};
  const float s = std::sqrt(3.0F);
  return {
      1, x, y, z, s * (x * x - y * y) / 2, s * x * y, s * x * z, s * y * z, 1.5F * z * z - 0.5F};
}

// exp(−x) for 0 ≤ x < 80, to single precision, in a form that vectorises.
inline float decay(float x) {
  constexpr float kLn2 = 0.69314718F;
  const auto halvings = static_cast<int32_t>(x * (1 / kLn2));
  const float rest = (halvings + 0.5F) * kLn2 - x;  // within ±ln(2)/2
  float series = 0;
  for (const float term : {1 / 720.0F, 1 / 120.0F, 1 / 24.0F, 1 / 6.0F, 0.5F, 1.0F, 1.0F}) {
    series = series * rest + term * 0.70710678F;
  }
  const int32_t bits = (127 - halvings) << 23;
  float power_of_two = 0;
  std::memcpy(&power_of_two, &bits, sizeof bits);
  return series * power_of_two;
}

// kLanes consecutive points along x. The weights of a particle are computed in such runs.
struct Run {
  float* values;  // in the first channel
  float x, y, z;  // of the first point, from the particle
};

struct Stamp {
  std::vector<Run> runs;
  Vector focus;
  Channels channels;
};

PYORCH_VECTORISED void apply(const Stamp& stamp, const Weight& weight, float spacing,
                             int channel_total, long channel_stride) {
  const float fx = stamp.focus[0], fy = stamp.focus[1], fz = stamp.focus[2];
  const float focal = weight.focal_distance, height = weight.height;
  const float inverse_range = 1 / (weight.reach - weight.focal_distance);
  // Short passes over many runs keep more square roots and divisions in flight than one long pass.
  constexpr size_t kBlock = 32;
  float f[kBlock * kLanes];
  for (size_t begin = 0; begin < stamp.runs.size(); begin += kBlock) {
    const Run* runs = &stamp.runs[begin];
    const int count = std::min(kBlock, stamp.runs.size() - begin);
    for (int n = 0; n < count; ++n) {
      const Run run = runs[n];
      const float front = (run.y - fy) * (run.y - fy) + (run.z - fz) * (run.z - fz);
      const float back = (run.y + fy) * (run.y + fy) + (run.z + fz) * (run.z + fz);
#pragma omp simd
      for (int k = 0; k < kLanes; ++k) {
        const float x = run.x + k * spacing;
        f[n * kLanes + k] =
            std::sqrt((x - fx) * (x - fx) + front) + std::sqrt((x + fx) * (x + fx) + back);
      }
    }
    constexpr float kEdge = 1 / 40.0F;  // of 1 − t²; the weight is 4e-18 there
    for (int k = 0; k < count * kLanes; ++k) {
      const float t = (f[k] / 2 - focal) * inverse_range;
      f[k] = 1 / std::max(1 - t * t, kEdge);
    }
    for (int k = 0; k < count * kLanes; ++k) f[k] = decay(f[k]) * (f[k] < 39 ? height : 0.0F);
    for (int channel = 0; channel < channel_total; ++channel) {
      const float value = stamp.channels[channel];
      for (int n = 0; n < count; ++n) {
        float* target = runs[n].values + channel * channel_stride;
#pragma omp simd
        for (int k = 0; k < kLanes; ++k) target[k] += value * f[n * kLanes + k];
      }
    }
  }
}

long round_down(double value) {
  const long truncated = static_cast<long>(value);
  return truncated - (value < truncated);
}

long wrapped(long index, long period) {
  return 0 <= index && index < period ? index : index - floor_divide(index, period) * period;
}

// A slab whose rows are padded, so that a run may overshoot their periodic end.
class Canvas {
 public:
  Canvas(int dimension, const Weight& weight, const Grid& grid, const Slab& slab)
      : dimension_(dimension),
        weight_(weight),
        grid_(grid),
        slab_(slab),
        lines_(slab.layers * (dimension == 3 ? grid.points[1] : 1) * channel_count(dimension)),
        stride_(grid.points[0] + kLanes),
        values_(lines_ * stride_) {
    for (int axis = 1; axis < dimension; ++axis) {
      const Vector gradient = grid.cell.gradient(axis);
      extent_[axis] = weight.reach * std::sqrt(dot(gradient, gradient));
    }
  }

  void add(const Vector& position, const Vector& u) {
    const Vector centre = grid_.cell.coordinates(position);
    stamp_.runs.clear();
    for (long k = -round_down(extent_[2] - centre[2]); k <= centre[2] + extent_[2]; ++k) {
      const long plane = dimension_ == 3 ? layer_in_slab(k) : 0;
      if (plane < 0) continue;
      for (long j = -round_down(extent_[1] - centre[1]); j <= centre[1] + extent_[1]; ++j) {
        const long row = dimension_ == 3 ? plane * grid_.points[1] + wrapped(j, grid_.points[1])
                                         : layer_in_slab(j);
        if (row < 0) continue;
        add_runs(row, grid_.cell.displacement({-centre[0], j - centre[1], k - centre[2]}), u);
      }
    }
    if (stamp_.runs.empty()) return;
    for (int axis = 0; axis < 3; ++axis) stamp_.focus[axis] = weight_.focal_distance * u[axis];
    stamp_.channels = channels_of(u, dimension_);
    apply(stamp_, weight_, grid_.cell.edges[0][0], channel_count(dimension_), stride_);
  }

  void fold_into_slab() const {
    const long width = grid_.points[0];
    for (long line = 0; line < lines_; ++line) {
      const float* source = &values_[line * stride_];
      float* target = slab_.values + line * width;
      for (long i = 0; i < width; ++i) target[i] += source[i];
      for (long i = width; i < stride_; ++i) target[i % width] += source[i];
    }
  }

 private:
  // Negative for a layer of another slab.
  long layer_in_slab(long index) const {
    const long layer = wrapped(index, grid_.points[dimension_ - 1]) - slab_.first_layer;
    return layer < slab_.layers ? layer : -1;
  }

  // Covers the chord that a row, whose point 0 lies at `start` from the particle, cuts through the
  // weight's support |r|² − (e u·r)² < reach² − focal², where e = focal/reach.
  void add_runs(long row, const Vector& start, const Vector& u) {
    const double focal2 = weight_.focal_distance * weight_.focal_distance;
    const double reach2 = weight_.reach * weight_.reach, e2 = focal2 / reach2;
    const double across = u[1] * start[1] + u[2] * start[2];
    const double a = 1 - e2 * u[0] * u[0], b = e2 * u[0] * across;
    const double c =
        start[1] * start[1] + start[2] * start[2] - e2 * across * across - (reach2 - focal2);
    const double discriminant = b * b - a * c;
    if (discriminant <= 0) return;
    const double spacing = grid_.cell.edges[0][0], root = std::sqrt(discriminant);
    const double scale = 1 / (a * spacing), middle = b - a * start[0];
    const long last = round_down((middle + root) * scale);
    float* values = &values_[row * channel_count(dimension_) * stride_];
    for (long i = round_down((middle - root) * scale) + 1; i <= last; i += kLanes) {
      Run& run = stamp_.runs.emplace_back();
      run.values = values + wrapped(i, grid_.points[0]);
      run.x = start[0] + i * spacing;
      run.y = start[1];
      run.z = start[2];
    }
  }

  int dimension_;
  Weight weight_;
  Grid grid_;
  Slab slab_;
  long lines_, stride_;
  std::vector<float> values_;
  Vector extent_{};  // of a weight, in points along y and z
  Stamp stamp_{};
};

}  // namespace

void add_weights(const double* positions, const double* orientations, long count, int dimension,
                 const Weight& weight, const Grid& grid, const Slab& slab) {
  Canvas canvas(dimension, weight, grid, slab);
  for (long i = 0; i < count; ++i) {
    canvas.add(row_of(positions, i, dimension), row_of(orientations, i, dimension));
  }
  canvas.fold_into_slab();
}

}  // namespace pyorch
