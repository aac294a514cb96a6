#include "cell_index.h"

#include <cmath>
#include <numeric>

namespace ellipsoids {

namespace {

double length_of(const Vector& vector) {
  return std::sqrt(dot(vector, vector));
}

double distance_from_axis(const Capsule& capsule, const Vector& point) {
  const Vector line = capsule.to - capsule.from, offset = point - capsule.from;
  const double share = std::clamp(dot(offset, line) / std::max(dot(line, line), 1e-300), 0.0, 1.0);
  return length_of(offset - share * line);
}

std::pair<double, double> bounds(const Capsule& capsule, int axis) {
  const auto [low, high] = std::minmax(capsule.from[axis], capsule.to[axis]);
  return {low - capsule.reach, high + capsule.reach};
}

}  // namespace

std::vector<Vector> shifts_into_box(const Capsule& capsule, const PeriodicBox& box, int dimension) {
  std::vector<Vector> shifts = {Vector{}};
  for (int axis = 0; axis < dimension; ++axis) {
    const auto [low, high] = bounds(capsule, axis);
    const double first = std::floor((low - box.low[axis]) * box.per_period[axis]);
    const double count = std::floor((high - box.low[axis]) * box.per_period[axis]) - first + 1;
    if (count > 21) return {};
    std::vector<Vector> more;
    for (Vector shift : shifts) {
      for (int n = 0; n < count; ++n) {
        shift[axis] = -(first + n) * box.length[axis];
        more.push_back(shift);
      }
    }
    shifts = more;
  }
  return shifts;
}

CellIndex::CellIndex(const std::vector<Capsule>& things, const PeriodicBox& box, int dimension,
                     double finest)
    : dimension_(dimension), box_(box) {
  choose_cells(things, finest);
  const int count = cells_[0] * cells_[1] * cells_[2];
  first_.assign(count + 1, 0);
  for (const Capsule& thing : things) {
    for (const int cell : cells_near(thing)) ++first_[cell + 1];
  }
  std::partial_sum(first_.begin(), first_.end(), first_.begin());
  listed_.resize(first_.back());
  std::vector<size_t> next = first_;
  for (size_t n = 0; n < things.size(); ++n) {
    for (const int cell : cells_near(things[n])) listed_[next[cell]++] = n;
  }

  needs_look_.resize(count);
  for (int cell = 0; cell < count; ++cell) {
    needs_look_[cell] = first_[cell + 1] > first_[cell];
    for (int axis = 0, rest = cell; axis < dimension; rest /= cells_[axis++]) {
      const int place = rest % cells_[axis];
      if (box.per_period[axis] > 0 && (place == 0 || place == last_[axis])) needs_look_[cell] = 1;
    }
  }
}

// The grid covers a periodic axis, and along another one the things. One more cell lies at each
// end.
void CellIndex::choose_cells(const std::vector<Capsule>& things, double finest) {
  Vector extent{};
  for (int axis = 0; axis < dimension_; ++axis) {
    double low = HUGE_VAL, high = -HUGE_VAL;
    for (const Capsule& thing : things) {
      low = std::min(low, bounds(thing, axis).first);
      high = std::max(high, bounds(thing, axis).second);
    }
    const bool is_periodic = box_.per_period[axis] > 0;
    low_[axis] = is_periodic ? box_.low[axis] : low;
    extent[axis] = is_periodic ? box_.length[axis] : high - low;
  }
  double most = 0;
  for (const Capsule& thing : things) most += 32 * (1 + length_of(thing.to - thing.from) / finest);
  most = std::clamp(most, 16384.0, 16e6);
  const auto count_along = [&](int axis, double edge) {
    return axis < dimension_ ? std::ceil(extent[axis] / edge) + 2 : 1;
  };
  double edge = finest;
  while (count_along(0, edge) * count_along(1, edge) * count_along(2, edge) > most) edge *= 1.2;
  for (int axis = 0; axis < dimension_; ++axis) {
    cells_[axis] = count_along(axis, edge);
    last_[axis] = cells_[axis] - 1;
    per_cell_[axis] = (cells_[axis] - 2) / extent[axis];
    low_[axis] -= 1 / per_cell_[axis];
  }
}

// A long thing is taken in pieces, so that the work grows with its length and not with its square.
std::vector<int> CellIndex::cells_near(const Capsule& thing) const {
  Vector edge{};
  for (int axis = 0; axis < dimension_; ++axis) edge[axis] = 1 / per_cell_[axis];
  const Vector line = thing.to - thing.from;
  const double reach = thing.reach + 0.501 * length_of(edge);
  const int pieces = std::min(1 + length_of(line) / (4 * reach), 1e6);
  std::vector<int> found;
  for (int n = 0; n < pieces; ++n) {
    const Capsule piece = {thing.from + 1.0 * n / pieces * line,
                           thing.from + (n + 1.0) / pieces * line, 1.001 * thing.reach};
    std::array<int, 3> from{}, to{};
    for (int axis = 0; axis < dimension_; ++axis) {
      from[axis] = cell_along(bounds(piece, axis).first, axis);
      to[axis] = cell_along(bounds(piece, axis).second, axis);
    }
    for (int z = from[2]; z <= to[2]; ++z) {
      for (int y = from[1]; y <= to[1]; ++y) {
        for (int x = from[0]; x <= to[0]; ++x) {
          const Vector inside = {(x + 0.5) * edge[0], (y + 0.5) * edge[1], (z + 0.5) * edge[2]};
          if (distance_from_axis(piece, low_ + inside) > reach) continue;
          found.push_back((z * cells_[1] + y) * cells_[0] + x);
        }
      }
    }
  }
  std::sort(found.begin(), found.end());
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

}  // namespace ellipsoids
