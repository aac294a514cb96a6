// fix brownian/ellipsoid: see docs/reference/fix_brownian_ellipsoid.md.
#pragma once

#include <vector>

#include "brownian_options.h"
#include "kernels/kernels.h"
#include "last_moves.h"
#include "move_counts.h"
#include "propulsion.h"
#include "repulsions.h"
#include "support/deferred_error.h"
#include "support/fix_with_atom_vectors.h"
#include "support/member_list.h"
#include "tumbles.h"

namespace ellipsoids {

class FixBrownianEllipsoid : public FixWithAtomVectors {
 public:
  FixBrownianEllipsoid(LAMMPS_NS::LAMMPS* lmp, int count, char** words);

  void post_constructor() override;
  int setmask() override;
  void init() override;
  void setup_pre_neighbor() override { pre_neighbor(); }
  void setup_post_neighbor() override { post_neighbor(); }
  void setup(int vflag) override;

  void initial_integrate(int vflag) override;
  void pre_neighbor() override;
  void post_neighbor() override;
  void post_force(int vflag) override;
  void post_run() override;

  double compute_scalar() override { return counts_.total(MoveCounts::kGuarded); }
  double compute_vector(int kind) override { return counts_.total(kind); }
  void write_restart(FILE* file) override { counts_.write(file); }
  void restart(char* stored) override;

  // For fix dt/ellipsoid. Its guard and memory hold until the next init().
  void govern(const StepBound& guard, double memory);
  const BrownianOptions& options() const { return options_; }
  double kT() const { return kT_; }
  const Propulsion& propulsion() const { return propulsion_; }
  const Flow* flow() const { return flow_ ? &*flow_ : nullptr; }
  Members members() const { return members_.view(); }
  int capped_in_last_step() const { return capped_in_last_step_; }

 private:
  bool has_events() const { return options_.tumble_rate > 0 || options_.reverse_rate > 0; }
  bool has_variables() const {
    return options_.kT.varies() || options_.propulsion.varies() || !options_.pattern_file.empty() ||
           flow_;
  }
  bool is_first_step() const;
  bool group_may_have_changed() const;
  void list_members();
  void look_up_variables();
  void evaluate_variables();
  void prepare_step();
  template <class Function>
  void set_velocities(Function from_position_and_velocity);
  void tally_virial(int vflag);
  void record_refusal(int i);
  void warn_of_quaternions();
  void warn_of_capped_moves();

  const BrownianOptions options_;
  const Kernels* kernels_ = nullptr;
  MemberList members_;
  Repulsions repulsions_;
  SettingReader temperature_;
  Propulsion propulsion_;
  std::optional<Flow> flow_;
  Tumbles tumbles_;
  MoveCounts counts_;
  FixLastMoves* last_moves_ = nullptr;

  bool is_governed_ = false;
  int capped_in_last_step_ = 0;
  bool has_warned_of_quaternions_ = false, has_warned_of_caps_ = false,
       has_warned_of_limit_ = false;
  int64_t capped_when_checked_ = 0, moves_when_checked_ = 0;

  double kT_;
  BrownianStep step_{};
  std::vector<float> carried_noise_;
  LAMMPS_NS::bigint carried_noise_step_ = -1;

  DeferredError fault_;
};

}  // namespace ellipsoids
