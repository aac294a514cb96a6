#include "barriers.h"

#include <map>
#include <set>
#include <utility>

#include "support/atoms.h"
#include "support/lammps_compat.h"
#include "support/table_file.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

namespace {

// Points this close, as a share of the wall's range, are one joint.
constexpr double kJointTolerance = 1e-4;

// Gives the same number to points that nearly coincide.
class PointNumbers {
 public:
  explicit PointNumbers(double tolerance) : tolerance_(tolerance) {}

  int of(const Vector& point) {
    const double x = std::floor(point[0] / tolerance_), y = std::floor(point[1] / tolerance_);
    for (const int dx : {0, -1, 1}) {
      for (const int dy : {0, -1, 1}) {
        const auto found = numbers_.find({x + dx, y + dy});
        if (found != numbers_.end()) return found->second;
      }
    }
    return numbers_.emplace(std::pair(x, y), numbers_.size()).first->second;
  }

 private:
  double tolerance_;
  std::map<std::pair<double, double>, int> numbers_;
};

bool has_length(const std::vector<Vector>& points) {
  return std::adjacent_find(points.begin(), points.end(), std::not_equal_to()) != points.end();
}

}  // namespace

bool Barriers::read(LAMMPS* lmp, Arguments& arguments) {
  std::vector<Vector> points;
  if (arguments.take("barrier")) {
    points.resize(arguments.whole_number("the barrier's number of points", 1'000'000));
    for (Vector& point : points) {
      point = {arguments.number("a barrier's x"), arguments.number("a barrier's y"), 0};
    }
    if (!has_length(points)) arguments.reject_last("a barrier needs two different points");
    add_polyline(points);
    return true;
  }
  if (!arguments.take("barriers")) return false;

  TableFile file(lmp, arguments.word("the barrier file"),
                 "A barrier file has a line 'x y' for each point, and an empty line between two "
                 "barriers");
  if (!file.next_line()) file.reject("it has no barriers");
  for (bool has_more = true; has_more;) {
    const std::vector<std::string>& words = file.words();
    if (words.size() != 2) file.reject(format("expected 2 numbers, found {}", words.size()));
    points.push_back({file.number(words[0]), file.number(words[1]), 0});
    has_more = file.next_line();
    if (has_more && !file.follows_empty_line()) continue;
    if (!has_length(points)) file.reject("the barrier that has just ended is a single point");
    add_polyline(std::exchange(points, {}));
  }
  return true;
}

void Barriers::add_polyline(const std::vector<Vector>& points) {
  for (size_t n = 1; n < points.size(); ++n) given_.push_back({points[n - 1], points[n]});
}

void Barriers::fit_to_box(LAMMPS* lmp, const Outline& outline, double cutoff, double range) {
  if (empty()) return;
  outline_ = outline;
  cutoff_ = cutoff;
  range_ = range;
  segments_.clear();
  joints_.clear();
  visits_.clear();
  const PeriodicBox box = periodic_box_of(lmp);
  PointNumbers numbers(kJointTolerance * range);
  const auto joint_at = [&](const Vector& place) {
    const int number = numbers.of(place);
    if (size_t(number) == joints_.size()) joints_.push_back({place});
    return number;
  };

  std::map<Vector, std::vector<std::array<Vector, 2>>> images;  // by their shift
  for (const auto& [from, to] : given_) {
    const std::vector<Vector> shifts = shifts_into_box({from, to, 1.01 * range}, box, 2);
    if (shifts.empty()) {
      stop(lmp, FLERR,
           format(
               "The barrier from ({:.4g}, {:.4g}) to ({:.4g}, {:.4g}) reaches across the periodic "
               "box many times. Give its points in the units of the box",
               from[0], from[1], to[0], to[1]));
    }
    for (const Vector& shift : shifts) images[shift].push_back({from + shift, to + shift});
  }
  std::set<std::pair<int, int>> joined;
  std::vector<Capsule> reaches;
  for (const auto& image : images) {
    for (const auto& [from, to] : image.second) {
      const int first = joint_at(from), second = joint_at(to);
      if (first == second || !joined.insert(std::minmax(first, second)).second) continue;
      const Vector start = joints_[first].place, line = joints_[second].place - start;
      const double length = std::sqrt(dot(line, line));
      segments_.push_back(
          {start[0], start[1], line[0] / length, line[1] / length, length, {first, second}});
      ++joints_[first].segments;
      ++joints_[second].segments;
      reaches.push_back({start, start + line, range});
    }
  }
  if (reaches.empty()) {
    stop(lmp, FLERR, "The barriers are far smaller than a particle. Give them in the box's units");
  }
  find_chains();
  index_.emplace(reaches, box, 2, range / 2);
  index_->add_strips(reaches, outline, cutoff);
}

// At a gentle joint, the bend moves a particle's nearest point by less than a segment's length.
// Along a chain of those, its distance falls to one valley and rises again.
void Barriers::find_chains() {
  const double arm = outline_.flank_radius() + 2 * range_;
  for (int k = segments_.size() - 1; k >= 0; --k) {
    Segment& segment = segments_[k];
    segment.chain_end = k;
    if (size_t(k) + 1 == segments_.size()) continue;
    const Segment& next = segments_[k + 1];
    const double bend = std::hypot(next.along_x - segment.along_x, next.along_y - segment.along_y);
    if (segment.joints[1] == next.joints[0] && joints_[next.joints[0]].segments == 2 &&
        bend * arm < std::min({segment.length, next.length, range_})) {
      segment.chain_end = next.chain_end;
    }
  }
}

inline Barriers::Approach Barriers::approach(const Vector& point, const Vector& u,
                                             const Segment& segment) const {
  const double x = point[0] - segment.x, y = point[1] - segment.y;
  const double left = y * segment.along_x - x * segment.along_y, distance = std::abs(left);
  const Vector normal = std::copysign(1, left) * Vector{segment.along_y, -segment.along_x, 0};
  const double cosine = normal[0] * u[0] + normal[1] * u[1];
  Outline::Support touch = outline_.support(cosine);
  const bool is_cut = touch.arm * cosine > distance;
  if (is_cut) touch.arm = distance / cosine;
  const double foot =
      (x + touch.arm * u[0]) * segment.along_x + (y + touch.arm * u[1]) * segment.along_y;
  return {distance, cosine, normal, touch, is_cut, foot};
}

inline void Barriers::tally(int joint, bool is_nearest) {
  if (joints_[joint].near++ == 0) near_joints_.push_back(joint);
  joints_[joint].nearest_here += is_nearest;
}

// Walks both ways from a guess of the valley, until the distance rises throughout a segment.
inline void Barriers::search_chain(const Vector& point, const Vector& u, int first, int last) {
  const auto examine = [&](int k) {
    const Segment& segment = segments_[k];
    const auto [distance, cosine, normal, touch, is_cut, foot] = approach(point, u, segment);
    const int side = (foot >= segment.length) - (foot <= 0);
    if (distance - touch.extent >= cutoff_) return side;
    tally(segment.joints[0], side < 0);
    tally(segment.joints[1], side > 0);
    if (side == 0) terms_.push_back({outline_.sheet(distance, normal, cosine, touch, is_cut), 1});
    return side;
  };
  int low = (first + last) / 2;
  if (first == last) {
    const Segment& only = segments_[low];
    const double along = (point[0] - only.x) * only.along_x + (point[1] - only.y) * only.along_y;
    if (std::abs(2 * along - only.length) >= only.length + 2 * range_) return;
  }
  if (last - first > 2) {
    const double ahead = approach(point, u, segments_[low]).foot / segments_[low].length;
    low = std::min<double>(std::max<double>(first, low + ahead), last);
  }
  int high = low;
  const int side = examine(low);
  for (int found = side; found <= 0 && low > first;) found = examine(--low);
  for (int found = side; found >= 0 && high < last;) found = examine(++high);
  if (low > first) tally(segments_[first].joints[0], false);
  if (high < last) tally(segments_[last].joints[1], false);
}

void Barriers::find_terms(const Vector& point, const Vector& u, const int* first, const int* last) {
  terms_.clear();
  near_joints_.clear();
  while (first != last) {
    int more = std::min<long>(last - first - 1, segments_[*first].chain_end - *first);
    while (first[more] != *first + more) --more;
    search_chain(point, u, *first, *first + more);
    first += more + 1;
  }
  for (const int number : near_joints_) {
    Joint& joint = joints_[number];
    const int times = std::exchange(joint.nearest_here, 0) - (joint.segments - 1);
    // A joint is no nearer than any of its segments.
    if (std::exchange(joint.near, 0) < joint.segments || times == 0) continue;
    const Vector way = joint.place - point;
    if (outline_.may_reach(way, u, cutoff_)) terms_.push_back({outline_.point(way, u), times});
  }
}

int Barriers::find_crossing(const double (*positions)[3], int count) const {
  for (const Visit& visit : visits_) {
    if (visit.particle >= count) break;
    const double* now = positions[visit.particle];
    const double move_x = now[0] - visit.x, move_y = now[1] - visit.y;
    if (move_x * move_x + move_y * move_y < visit.clearance * visit.clearance) continue;
    for (const int* listed = visit.first; listed != visit.last; ++listed) {
      const Segment& segment = segments_[*listed];
      const double x = visit.point[0] - segment.x, y = visit.point[1] - segment.y;
      const double left = y * segment.along_x - x * segment.along_y;
      const double leftward = move_y * segment.along_x - move_x * segment.along_y;
      if (left * (left + leftward) >= 0) continue;
      const double share = -left / leftward;
      const double along =
          (x + share * move_x) * segment.along_x + (y + share * move_y) * segment.along_y;
      if (along > -1e-9 * range_ && along < segment.length + 1e-9 * range_) return visit.particle;
    }
  }
  return -1;
}

}  // namespace ellipsoids
