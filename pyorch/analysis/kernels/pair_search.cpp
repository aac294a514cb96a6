// A cell list whose cells tile the box, so that one stencil serves every box and boundary.
#include "pair_search.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <vector>

#include "vectorise.h"

namespace pyorch {
namespace {

using Cell = std::array<long, 3>;

struct Points {
  std::vector<double> x, y, z;
  std::vector<int32_t> index;

  void resize(size_t size) {
    for (auto* column : {&x, &y, &z}) column->resize(size);
    index.resize(size);
  }
};

class CellList {
 public:
  CellList(const Configuration& configuration, double cutoff) : configuration_(configuration) {
    choose_cells(cutoff);
    sort_particles();
  }

  long cell_count() const { return cells_[0] * cells_[1] * cells_[2]; }
  int population(long cell) const { return starts_[cell + 1] - starts_[cell]; }

  // Copies a cell's particles, then those of the forward half of the cells around it, each moved
  // to the image that neighbours it. Returns their number.
  int gather(long cell, Points& out) const {
    const Cell home{cell % cells_[0], cell / cells_[0] % cells_[1], cell / cells_[0] / cells_[1]};
    int size = 0;
    for (long dz = 0; dz <= reach_[2]; ++dz) {
      for (long dy = dz == 0 ? 0 : -reach_[1]; dy <= reach_[1]; ++dy) {
        const long from = dz == 0 && dy == 0 ? home[0] : home[0] - reach_[0];
        size = gather_row({from, home[1] + dy, home[2] + dz}, home[0] + reach_[0], out, size);
      }
    }
    return size;
  }

 private:
  // Cells are half a cutoff wide, or wider where most would be empty.
  void choose_cells(double cutoff) {
    const double most_cells = configuration_.count / 2.0 + 1;
    // The margin covers particles that rounding puts in the next cell.
    const double range = cutoff * (1 + 1e-9);
    Vector widths{}, counts{1, 1, 1};
    for (int axis = 0; axis < configuration_.dimension; ++axis) {
      const Vector gradient = configuration_.box.gradient(axis);
      widths[axis] = 1 / std::sqrt(dot(gradient, gradient));
    }
    double cell_width = range / 2;
    do {
      for (int axis = 0; axis < configuration_.dimension; ++axis) {
        counts[axis] = std::max(1.0, std::floor(widths[axis] / cell_width));
      }
      cell_width *= 1.25;
    } while (counts[0] * counts[1] * counts[2] > most_cells);
    for (int axis = 0; axis < configuration_.dimension; ++axis) {
      const double reach = std::ceil(range * counts[axis] / widths[axis]);
      cells_[axis] = counts[axis];
      reach_[axis] = configuration_.periodic[axis] ? reach : std::min(reach, counts[axis] - 1);
    }
  }

  // Moves a point into the box along the periodic axes, and returns its cell.
  long wrap(Vector& point) const {
    const Vector fractions = configuration_.box.coordinates(point);
    Vector image{};
    long cell = 0;
    for (int axis = configuration_.dimension - 1; axis >= 0; --axis) {
      if (configuration_.periodic[axis]) image[axis] = std::floor(fractions[axis]);
      const double slot = (fractions[axis] - image[axis]) * cells_[axis];
      cell = cell * cells_[axis] + static_cast<long>(std::clamp(slot, 0.0, cells_[axis] - 1.0));
    }
    const Vector shift = configuration_.box.displacement(image);
    for (int axis = 0; axis < 3; ++axis) point[axis] -= shift[axis];
    return cell;
  }

  void sort_particles() {
    const int count = configuration_.count;
    std::vector<Vector> wrapped(count);
    std::vector<long> cell_of(count);
    starts_.assign(cell_count() + 1, 0);
    for (int i = 0; i < count; ++i) {
      wrapped[i] = row_of(configuration_.positions, i, configuration_.dimension);
      cell_of[i] = wrap(wrapped[i]);
      ++starts_[cell_of[i] + 1];
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    std::vector<int> next = starts_;
    sorted_.resize(count);
    for (int i = 0; i < count; ++i) {
      const int slot = next[cell_of[i]]++;
      sorted_.x[slot] = wrapped[i][0];
      sorted_.y[slot] = wrapped[i][1];
      sorted_.z[slot] = wrapped[i][2];
      sorted_.index[slot] = i;
    }
  }

  // Appends the cells from `cell` to `last_x` along x, which lie together within each image.
  int gather_row(Cell cell, long last_x, Points& out, int size) const {
    while (cell[0] <= last_x) {
      Vector image{};
      Cell inside{};
      bool exists = true;
      for (int axis = 0; axis < 3; ++axis) {
        const long turns = floor_divide(cell[axis], cells_[axis]);
        image[axis] = turns;
        inside[axis] = cell[axis] - turns * cells_[axis];
        exists = exists && (turns == 0 || configuration_.periodic[axis]);
      }
      const long length = std::min(last_x - cell[0] + 1, cells_[0] - inside[0]);
      cell[0] += length;
      if (!exists) continue;
      const long first = (inside[2] * cells_[1] + inside[1]) * cells_[0] + inside[0];
      const int begin = starts_[first], end = starts_[first + length];
      const size_t needed = size + end - begin;
      if (out.index.size() < needed) out.resize(2 * needed);
      const Vector shift = configuration_.box.displacement(image);
      for (int slot = begin; slot < end; ++slot, ++size) {
        out.x[size] = sorted_.x[slot] + shift[0];
        out.y[size] = sorted_.y[slot] + shift[1];
        out.z[size] = sorted_.z[slot] + shift[2];
        out.index[size] = sorted_.index[slot];
      }
    }
    return size;
  }

  const Configuration& configuration_;
  Cell cells_{1, 1, 1};
  Cell reach_{0, 0, 0};
  std::vector<int> starts_;
  Points sorted_;
};

constexpr int kChunk = PairBatch::kCapacity / 2;

// Appends the pairs of point `centre` with those of the `count` ≤ kChunk points from `begin` that
// are in range. About half are, so a branch on the distance would be mispredicted all the time.
PYORCH_VECTORISED void append_pairs(const Points& points, int centre, int begin, int count,
                                    double cutoff_squared, PairBatch& __restrict batch) {
  const double *x = &points.x[begin], *y = &points.y[begin], *z = &points.z[begin];
  const int32_t* index = &points.index[begin];
  const double x0 = points.x[centre], y0 = points.y[centre], z0 = points.z[centre];
  const int32_t first = points.index[centre];
  double squares[kChunk];
  for (int k = 0; k < count; ++k) {
    squares[k] = (x[k] - x0) * (x[k] - x0) + (y[k] - y0) * (y[k] - y0) + (z[k] - z0) * (z[k] - z0);
  }
  int near[kChunk];
  long found = 0;
  for (int k = 0; k < count; ++k) {
    near[found] = k;
    found += squares[k] < cutoff_squared;
  }
  const long size = batch.size;
  for (long n = 0; n < found; ++n) {
    const int k = near[n];
    batch.first[size + n] = first;
    batch.second[size + n] = index[k];
    batch.dx[size + n] = x[k] - x0;
    batch.dy[size + n] = y[k] - y0;
    batch.dz[size + n] = z[k] - z0;
    batch.distance_squared[size + n] = squares[k];
  }
  batch.size = size + found;
}

}  // namespace

void for_each_pair(const Configuration& configuration, double cutoff,
                   const std::function<void(const PairBatch&)>& visit) {
  const CellList cells(configuration, cutoff);
  const auto batch = std::make_unique<PairBatch>();
  Points points;
  for (long cell = 0; cell < cells.cell_count(); ++cell) {
    if (cells.population(cell) == 0) continue;
    const int size = cells.gather(cell, points);
    for (int centre = 0; centre < cells.population(cell); ++centre) {
      for (int begin = centre + 1; begin < size; begin += kChunk) {
        const int count = std::min(kChunk, size - begin);
        if (batch->size + count > PairBatch::kCapacity) {
          visit(*batch);
          batch->size = 0;
        }
        append_pairs(points, centre, begin, count, cutoff * cutoff, *batch);
      }
    }
  }
  if (batch->size > 0) visit(*batch);
}

}  // namespace pyorch
