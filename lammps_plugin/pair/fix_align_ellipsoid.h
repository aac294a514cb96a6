// fix align/ellipsoid: see docs/reference/alignment_and_density.md.
#pragma once

#include <memory>

#include "fix.h"
#include "neighbourhood.h"

namespace ellipsoids {

// The largest torque per radian that alignment can put on any particle as they now lie, summed over
// all such fixes; 0 without one. It is collective, and costs as much as the torques of one step.
// Call it before a move, while the ghosts are where their owners are.
double alignment_stiffness(LAMMPS_NS::LAMMPS* lmp);

class FixAlignEllipsoid : public LAMMPS_NS::Fix {
 public:
  FixAlignEllipsoid(LAMMPS_NS::LAMMPS* lmp, int count, char** words);

  int setmask() override { return LAMMPS_NS::FixConst::POST_FORCE; }
  void init() override;
  void setup(int vflag) override;
  void post_force(int vflag) override;
  double memory_usage() override { return partners_->bytes(); }

  double stiffness();

 private:
  bool is_nematic_ = false;
  double strength_ = 0;
  std::unique_ptr<Neighbourhood> partners_;
};

}  // namespace ellipsoids
