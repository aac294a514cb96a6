// fix wall/ellipsoid: see docs/reference/fix_wall_ellipsoid.md.
#pragma once

#include <optional>
#include <vector>

#include "arguments.h"
#include "deferred_error.h"
#include "fix.h"
#include "kernels/wall.h"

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

 private:
  struct Plane {
    int axis;
    double outward;  // −1 for a low face, +1 for a high one
    double position;
  };
  struct Cavity {
    Vector centre;
    double radius;
  };

  bool read_plane(Arguments& arguments);
  void read_cavity(Arguments& arguments);
  void repel(int i, const WallContact& wall);
  double total(int index);

  WallPotential potential_{};
  std::vector<Plane> planes_;
  std::optional<Cavity> cavity_;
  std::array<double, 4> sums_{};  // this rank's energy, and force on the walls
  DeferredError fault_;
};

}  // namespace ellipsoids
