// Thin walls along polylines in the xy plane. In three dimensions they stand upright.
//
// A particle's energy is the sum of that from each segment, by its true distance, less that from
// each joint for all but one of the segments that meet there. So a straight wall acts alike however
// it is divided, an outer corner counts once, an inner corner has two contacts, and every force is
// continuous. Most of these terms cancel, and only the others are worked out.
#pragma once

#include <optional>
#include <vector>

#include "cell_index.h"
#include "support/arguments.h"

namespace ellipsoids {

class Barriers {
 public:
  // Reads `barrier …` or `barriers …`; false if neither comes next.
  bool read(LAMMPS_NS::LAMMPS* lmp, Arguments& arguments);
  bool empty() const { return given_.empty(); }

  // Lists the segments and their periodic images for the present box, for particles of this
  // outline. They are repelled up to a gap of `cutoff`, and so with their centre up to `range`
  // away.
  void fit_to_box(LAMMPS_NS::LAMMPS* lmp, const Outline& outline, double cutoff, double range);

  // Calls meet(i, u, contact, times) for each term of each particle's energy. orientation(i) gives
  // u, or nothing for a particle to leave out.
  template <class Orientation, class Function>
  void for_contacts(const WallKernels& kernels, const Particles& particles, int count,
                    Orientation orientation, Function meet) {
    if (!index_) return;
    visits_.clear();
    index_->for_particles(
        kernels, particles, count, [&](int i, const Vector& point, auto first, auto last) {
          const std::optional<Vector> u = first == last ? std::nullopt : orientation(i);
          if (!u) return;
          find_terms(point, {(*u)[0], (*u)[1], 0}, first, last);
          double gap = 0;
          for (const Term& term : terms_) {
            meet(i, *u, term.contact, term.times);
            gap = std::min(gap, term.contact.gap);
          }
          const double clearance = outline_.half_width() + gap;
          visits_.push_back({i, particles.position[i][0], particles.position[i][1], clearance,
                             point, first, last});
        });
  }

  // A particle whose centre has moved through a barrier since for_contacts(), or −1. The particles
  // must still be in the same order.
  int find_crossing(const double (*positions)[3], int count) const;

 private:
  struct Segment {
    double x, y, along_x, along_y, length;
    int joints[2];
    int chain_end = 0;  // the last of the segments that follow on from it through gentle joints
  };

  struct Joint {
    Vector place;
    int segments = 0;
    // For the particle at hand: how many of those are near it, and how many are nearest to it here.
    int near = 0, nearest_here = 0;
  };

  struct Term {
    WallContact contact;
    int times;
  };

  struct Visit {
    int particle;
    double x, y, clearance;  // no barrier is nearer to its centre than that
    Vector point;
    const int *first, *last;
  };

  // How a particle approaches the line through a segment.
  struct Approach {
    double distance, cosine;
    Vector normal;
    Outline::Support touch;
    bool is_cut;
    double foot;  // where along the line it comes nearest
  };

  void add_polyline(const std::vector<Vector>& points);
  void find_chains();
  void find_terms(const Vector& point, const Vector& u, const int* first, const int* last);
  void search_chain(const Vector& point, const Vector& u, int first, int last);
  Approach approach(const Vector& point, const Vector& u, const Segment& segment) const;
  void tally(int joint, bool is_nearest);

  std::vector<std::array<Vector, 2>> given_;
  std::vector<Segment> segments_;
  std::vector<Joint> joints_;
  Outline outline_;
  double cutoff_ = 0, range_ = 0;
  std::optional<CellIndex> index_;

  std::vector<int> near_joints_;
  std::vector<Term> terms_;
  std::vector<Visit> visits_;
};

}  // namespace ellipsoids
