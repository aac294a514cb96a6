// fix brownian/ellipsoid: see docs/reference/fix_brownian_ellipsoid.md.
#pragma once

#include <vector>

#include "brownian_options.h"
#include "deferred_error.h"
#include "fix.h"
#include "kernels/kernels.h"
#include "member_list.h"
#include "move_counts.h"
#include "rebuild_trigger.h"

namespace ellipsoids {

class FixBrownianEllipsoid : public LAMMPS_NS::Fix {
 public:
  FixBrownianEllipsoid(LAMMPS_NS::LAMMPS* lmp, int count, char** words);

  int setmask() override;
  void init() override;
  void setup_post_neighbor() override;
  void setup(int vflag) override;
  void post_neighbor() override;
  void initial_integrate(int vflag) override;
  void post_run() override;
  double compute_scalar() override;
  double compute_vector(int kind) override;
  void write_restart(FILE* file) override;
  void restart(char* stored) override;

 private:
  void list_members();
  void prepare_step();
  StepBound largest_safe_step() const;
  void record_refusal(int i);
  void request_rebuild_if_due(double longest_move);

  const BrownianOptions options_;
  double finest_length_ = 0;  // of the pair potential

  BrownianStep step_{};
  MemberList members_;
  MoveCounts counts_;
  std::vector<float> carried_noise_;
  LAMMPS_NS::bigint carried_noise_step_ = -1;

  const Kernels* kernels_ = nullptr;
  RebuildTrigger rebuild_;
  DeferredError fault_;
};

}  // namespace ellipsoids
