// Fixed discs or spheres.
#pragma once

#include <optional>
#include <vector>

#include "cell_index.h"
#include "support/arguments.h"

namespace ellipsoids {

struct Ball {
  Vector centre;
  double radius;
};

class Obstacles {
 public:
  // Reads `obstacle …` or `obstacles …`; false if neither comes next.
  bool read(LAMMPS_NS::LAMMPS* lmp, Arguments& arguments);
  bool empty() const { return given_.empty(); }

  // Lists the obstacles and their periodic images for the present box, up to `range` from their
  // surface.
  void fit_to_box(LAMMPS_NS::LAMMPS* lmp, double range);

  // Calls meet(i, way to the centre, radius) for each obstacle in range of each particle, in the
  // order in which the obstacles were given.
  template <class Function>
  void for_contacts(const WallKernels& kernels, const Particles& particles, int count,
                    Function meet) {
    if (!index_) return;
    index_->for_particles(kernels, particles, count,
                          [&](int i, const Vector& point, auto first, auto last) {
                            for (; first != last; ++first) {
                              const auto& [centre, radius] = images_[*first];
                              const Vector way = centre - point;
                              if (dot(way, way) < (radius + range_) * (radius + range_))
                                meet(i, way, radius);
                            }
                          });
  }

 private:
  std::vector<Ball> given_, images_;
  double range_ = 0;
  std::optional<CellIndex> index_;
};

}  // namespace ellipsoids
