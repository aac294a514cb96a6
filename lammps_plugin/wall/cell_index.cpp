#include "cell_index.h"

#include <algorithm>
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
  const int count = table_.cells[0] * table_.cells[1] * table_.cells[2];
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

  is_border_.resize(count);
  needs_look_.resize(count);
  for (int cell = 0; cell < count; ++cell) {
    for (int axis = 0, rest = cell; axis < dimension; rest /= table_.cells[axis++]) {
      const bool is_outermost = (rest + 1) % table_.cells[axis] < 2;
      if (box.per_period[axis] > 0 && is_outermost) is_border_[cell] = 1;
    }
    needs_look_[cell] = is_border_[cell] || first_[cell + 1] > first_[cell];
  }
}

void CellIndex::add_strips(const std::vector<Capsule>& things, const Outline& outline,
                           double cutoff) {
  strips_ = outline.strip_test(cutoff);
  strip_rows_ = {{0, 0, 0, HUGE_VAL}};  // for the border
  strip_of_cell_.assign(needs_look_.size(), 0);
  for (size_t cell = 0; cell < needs_look_.size(); ++cell) {
    if (is_border_[cell] || !needs_look_[cell]) continue;
    const Vector centre = centre_of(cell);
    const auto first = listed_.begin() + first_[cell], last = listed_.begin() + first_[cell + 1];
    const Capsule& nearest = things[*std::min_element(first, last, [&](int a, int b) {
      return distance_from_axis(things[a], centre) < distance_from_axis(things[b], centre);
    })];
    const Vector along = 1 / length_of(nearest.to - nearest.from) * (nearest.to - nearest.from);
    const Vector normal = {-along[1], along[0], 0};
    double low = HUGE_VAL, high = -HUGE_VAL;
    for (auto n = first; n != last; ++n) {
      const Capsule& thing = things[*n];
      const Vector line = thing.to - thing.from;
      const double length = length_of(line), foot = dot(centre - thing.from, line) / length;
      for (const double side : {-1, 1}) {
        const double end = std::clamp(foot + side * (thing.reach + half_diagonal()), 0.0, length);
        low = std::min(low, dot(normal, thing.from + end / length * line));
        high = std::max(high, dot(normal, thing.from + end / length * line));
      }
    }
    strip_of_cell_[cell] = strip_rows_.size();
    strip_rows_.push_back({normal[0], normal[1], (low + high) / 2, (high - low) / 2});
  }
}

int CellIndex::find(const WallKernels& kernels, const Particles& particles, int count) {
  found_.resize(count + kPadding);
  found_cells_.resize(count + kPadding);
  table_.needs_look = needs_look_.data();
  count = kernels.find_in_cells(table_, particles, count, found_.data(), found_cells_.data());
  if (strip_rows_.empty()) return count;
  strips_.of_cell = strip_of_cell_.data();
  strips_.rows = reinterpret_cast<const double (*)[4]>(strip_rows_.data());
  return kernels.keep_near_strips(strips_, particles, count, found_.data(), found_cells_.data());
}

int CellIndex::wrap(Vector& point) const {
  int cell = 0;
  for (int axis = dimension_ - 1; axis >= 0; --axis) {
    const double periods = (point[axis] - box_.low[axis]) * box_.per_period[axis];
    point[axis] -= std::floor(periods) * box_.length[axis];
    cell = cell * table_.cells[axis] + cell_along(point[axis], axis);
  }
  return cell;
}

int CellIndex::cell_along(double x, int axis) const {
  const double place = (x - table_.low[axis]) * table_.per_cell[axis];
  return std::min(std::max(0.0, place), table_.cells[axis] - 1.0);
}

Vector CellIndex::centre_of(int cell) const {
  Vector centre{};
  for (int axis = 0; axis < dimension_; cell /= table_.cells[axis++]) {
    centre[axis] = table_.low[axis] + (cell % table_.cells[axis] + 0.5) / table_.per_cell[axis];
  }
  return centre;
}

// With a little to spare.
double CellIndex::half_diagonal() const {
  Vector edges{};
  for (int axis = 0; axis < dimension_; ++axis) edges[axis] = 1 / table_.per_cell[axis];
  return 0.501 * length_of(edges);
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
    table_.low[axis] = is_periodic ? box_.low[axis] : low;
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
    table_.cells[axis] = count_along(axis, edge);
    table_.per_cell[axis] = (table_.cells[axis] - 2) / extent[axis];
    table_.low[axis] -= 1 / table_.per_cell[axis];
  }
}

// A long thing is taken in pieces, so that the work grows with its length and not with its square.
std::vector<int> CellIndex::cells_near(const Capsule& thing) const {
  const Vector line = thing.to - thing.from;
  const double reach = thing.reach + half_diagonal();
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
          const int cell = (z * table_.cells[1] + y) * table_.cells[0] + x;
          if (distance_from_axis(piece, centre_of(cell)) <= reach) found.push_back(cell);
        }
      }
    }
  }
  std::sort(found.begin(), found.end());
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

}  // namespace ellipsoids
