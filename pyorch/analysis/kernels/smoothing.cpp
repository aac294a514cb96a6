#include "smoothing.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <utility>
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
    for (int n = 0; n < count; ++n) {
      float* target = runs[n].values;
      for (int channel = 0; channel < channel_total; ++channel, target += channel_stride) {
        const float value = stamp.channels[channel];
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

// The points of a row that lie within a weight's support. Point 0 is at `start` from the particle.
struct Chord {
  Vector start;
  long first, last;
};

// The ellipsoid |r|² − (e u·r)² < reach² − focal², where e = focal/reach.
class Support {
 public:
  Support(const Weight& weight, const Vector& u, double spacing) {
    const double e = weight.focal_distance / weight.reach;
    axis_ = {e * u[0], e * u[1], e * u[2]};
    minor_squared_ = weight.reach * weight.reach * (1 - e * e);
    a_ = 1 - axis_[0] * axis_[0];
    scale_ = 1 / (a_ * spacing);
  }

  Chord chord(const Vector& start) const {
    const double across = axis_[1] * start[1] + axis_[2] * start[2], b = axis_[0] * across;
    const double c = start[1] * start[1] + start[2] * start[2] - across * across - minor_squared_;
    const double middle = b - a_ * start[0], root = std::sqrt(std::max(b * b - a_ * c, 0.0));
    return {start, round_down((middle - root) * scale_) + 1, round_down((middle + root) * scale_)};
  }

 private:
  Vector axis_;
  double minor_squared_, a_, scale_;
};

// A slab whose rows are padded, so that a run may overshoot their periodic end.
class Canvas {
 public:
  Canvas(int dimension, const Grid& grid, const Slab& slab)
      : dimension_(dimension),
        grid_(grid),
        slab_(slab),
        lines_(slab.layers * (dimension == 3 ? grid.points[1] : 1) * channel_count(dimension)),
        stride_(grid.points[0] + kLanes),
        values_(lines_ * stride_) {
    for (int axis = 1; axis < dimension; ++axis) {
      const Vector gradient = grid.cell.gradient(axis);
      layers_per_length_[axis] = std::sqrt(dot(gradient, gradient));
    }
  }

  void add(const Vector& position, const Vector& u, const Weight& weight) {
    const Vector extent{0, weight.reach * layers_per_length_[1],
                        weight.reach * layers_per_length_[2]};
    const Vector centre = grid_.cell.coordinates(position);
    const Support support(weight, u, grid_.cell.edges[0][0]);
    stamp_.runs.clear();
    for (long k = -round_down(extent[2] - centre[2]); k <= centre[2] + extent[2]; ++k) {
      const long plane = dimension_ == 3 ? layer_in_slab(k) : 0;
      if (plane < 0) continue;
      for (long j = -round_down(extent[1] - centre[1]); j <= centre[1] + extent[1]; ++j) {
        const long row = dimension_ == 3 ? plane * grid_.points[1] + wrapped(j, grid_.points[1])
                                         : layer_in_slab(j);
        if (row < 0) continue;
        const Vector start = grid_.cell.displacement({-centre[0], j - centre[1], k - centre[2]});
        add_runs(row, support.chord(start));
      }
    }
    for (int axis = 0; axis < 3; ++axis) stamp_.focus[axis] = weight.focal_distance * u[axis];
    stamp_.channels = channels_of(u, dimension_);
    apply(stamp_, weight, grid_.cell.edges[0][0], channel_count(dimension_), stride_);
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

  // Covers a chord through the weight with runs.
  void add_runs(long row, const Chord& chord) {
    const double spacing = grid_.cell.edges[0][0];
    const Vector start = chord.start;
    float* values = &values_[row * channel_count(dimension_) * stride_];
    for (long i = chord.first; i <= chord.last; i += kLanes) {
      Run& run = stamp_.runs.emplace_back();
      run.values = values + wrapped(i, grid_.points[0]);
      run.x = start[0] + i * spacing;
      run.y = start[1];
      run.z = start[2];
    }
  }

  int dimension_;
  Grid grid_;
  Slab slab_;
  long lines_, stride_;
  std::vector<float> values_;
  Vector layers_per_length_{};  // along y and z
  Stamp stamp_{};
};

// The particles tile by tile, so that the part of the grid they add to stays in the cache.
std::vector<long> spatial_order(const double* positions, long count, int dimension,
                                const Grid& grid) {
  constexpr long kTile = 8;
  std::vector<std::pair<long, long>> keyed(count);
  for (long i = 0; i < count; ++i) {
    const Vector place = grid.cell.coordinates(row_of(positions, i, dimension));
    keyed[i] = {0, i};
    for (int axis = 2; axis >= 0; --axis) {
      const long points = grid.points[axis];
      keyed[i].first = keyed[i].first * points + wrapped(round_down(place[axis]), points) / kTile;
    }
  }
  std::sort(keyed.begin(), keyed.end());
  std::vector<long> order(count);
  for (long i = 0; i < count; ++i) order[i] = keyed[i].second;
  return order;
}

}  // namespace

void add_weights(const double* positions, const double* orientations, long count, int dimension,
                 const double* weights, const Grid& grid, const Slab& slab) {
  Canvas canvas(dimension, grid, slab);
  for (const long i : spatial_order(positions, count, dimension, grid)) {
    canvas.add(row_of(positions, i, dimension), row_of(orientations, i, dimension),
               {weights[3 * i], weights[3 * i + 1], weights[3 * i + 2]});
  }
  canvas.fold_into_slab();
}

}  // namespace pyorch
