// run/time: see docs/reference/fix_dt_ellipsoid.md.
#pragma once

#include <string>

#include "command.h"
#include "fix_dt_ellipsoid.h"

namespace ellipsoids {

class RunTime : public LAMMPS_NS::Command {
 public:
  using Command::Command;

  void command(int count, char** words) override;

 private:
  void run_fixed_steps(const FixDtEllipsoid::Span& span);
  void run_varying_steps(FixDtEllipsoid& fix, const FixDtEllipsoid::Span& span);
  void run(LAMMPS_NS::bigint steps);

  bool sets_up_ = true, sums_up_ = true;  // run's `pre` and `post`
};

}  // namespace ellipsoids
