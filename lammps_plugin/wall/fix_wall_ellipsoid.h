// fix wall/ellipsoid: see docs/reference/fix_wall_ellipsoid.md.
#pragma once

#include <optional>
#include <vector>

#include "fix.h"
#include "kernels/wall/wall.h"
#include "obstacles.h"
#include "support/arguments.h"
#include "support/deferred_error.h"

namespace ellipsoids {

class FixWallEllipsoid : public LAMMPS_NS::Fix {
 public:
  FixWallEllipsoid(LAMMPS_NS::LAMMPS* lmp, int count, char** words);

  int setmask() override;
  void init() override;
  void setup(int vflag) override;
  void min_setup(int vflag) override;
  void post_force(int vflag) override;
  void min_post_force(int vflag) override;
  void post_run() override;
  double compute_scalar() override;
  double compute_vector(int component) override;

  Repeller repeller() const { return {potential_.epsilon, potential_.sigma0, potential_.shape}; }

 private:
  // The places in `sums_`. A normal force follows for each of six faces, the cavity and the
  // obstacles.
  enum Sum { kEnergy, kForce, kFaces = kForce + 3, kCavity = kFaces + 6, kObstacles, kSums };

  struct Plane {
    int axis;
    bool is_high;
    double position;
  };

  bool read_plane(Arguments& arguments);
  void read_cavity(Arguments& arguments);
  void repel_from_planes();
  void repel_from_cavity();
  void repel_from_obstacles();
  void repel(int i, const WallContact& wall, int normal_sum);
  double total(int index);

  WallPotential potential_{};
  std::vector<Plane> planes_;
  std::optional<Ball> cavity_;
  std::vector<Ball> obstacles_;
  std::optional<ObstacleGrid> grid_;
  std::array<double, kSums> sums_{};  // over this rank
  DeferredError fault_;
};

}  // namespace ellipsoids
