// fix wall/ellipsoid: see docs/reference/fix_wall_ellipsoid.md.
#pragma once

#include <optional>
#include <vector>

#include "barriers.h"
#include "fix.h"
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
  void post_integrate() override;
  void post_force(int vflag) override;
  void min_post_force(int vflag) override;
  void post_run() override;
  double compute_scalar() override;
  double compute_vector(int component) override;

  // From init() on, its shape has the body and the taper.
  Repeller repeller() const { return {epsilon_, sigma0_, shape_}; }
  bool has_only_planes() const { return !cavity_ && obstacles_.empty() && barriers_.empty(); }

 private:
  // The places in `sums_`. A normal force follows for each of six faces, the cavity, the
  // obstacles and the barriers.
  enum Sum {
    kEnergy,
    kForce,
    kFaces = kForce + 3,
    kCavity = kFaces + 6,
    kObstacles,
    kBarriers,
    kSums
  };

  struct Plane {
    int axis;
    bool is_high;
    double position;
  };

  double cutoff() const;
  double range() const { return shape_.a / 2 + cutoff(); }

  bool read_plane(Arguments& arguments);
  void read_cavity(Arguments& arguments);
  std::string plane_problem(int axis) const;
  bool cavity_fits(bool only_periodic) const;
  void follow_box();

  std::optional<Vector> orientation(int i) const;
  Clearing clearing() const;
  void repel_from_enclosure(int i);
  void repel(int i, const Vector& u, const WallContact& wall, int normal_sum, int times = 1);
  double total(int index);

  double epsilon_, sigma0_;
  Shape shape_;
  std::optional<Body> given_body_;
  std::optional<double> given_taper_;
  Outline outline_;
  const WallKernels* kernels_ = nullptr;
  std::vector<int> outside_;  // the particles outside the clearing

  std::vector<Plane> planes_;
  std::optional<Ball> cavity_;
  Obstacles obstacles_;
  Barriers barriers_;
  std::array<double, 10> fitted_box_{};  // its tilts and its periodic axes
  LAMMPS_NS::bigint last_step_ = -1;     // on which the forces were found

  std::array<double, kSums> sums_{};  // over this rank
  DeferredError fault_;
};

}  // namespace ellipsoids
