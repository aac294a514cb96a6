// The flow keyword of fix brownian/ellipsoid: how a given flow carries and turns each member.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "setting_reader.h"
#include "support/arguments.h"

namespace ellipsoids {

struct FlowOptions {
  std::array<Setting, 3> velocity;
  double kappa = 0;  // 0 for that of each atom's type in the pair style
};

// Reads "WX WY WZ [kappa K]".
FlowOptions read_flow(LAMMPS_NS::LAMMPS* lmp, Arguments& arguments);

class Flow {
 public:
  Flow(LAMMPS_NS::LAMMPS* lmp, const FlowOptions& options, int group);

  // Both are collective.
  void start_run();
  void evaluate(const VariableKernels& kernels, const MemberList& members);

  Advection advection() const {
    return {{rates_[0], rates_[1], rates_[2]}, {rates_[3], rates_[4], rates_[5]}};
  }

  // The largest |w| and |∇w| among this rank's members.
  double fastest_speed() const;
  double fastest_shear() const;

  // Empty if the flow at this member is a finite number.
  std::string problem(const MemberList& members, int i) const;

 private:
  void find_elongations(const MemberList& members);
  void require_periodic(const VariableKernels& kernels, const MemberList& members, int component,
                        int axis);

  LAMMPS_NS::LAMMPS* lmp_;
  const FlowOptions& options_;
  int group_;
  std::array<SettingReader, 3> readers_;

  FlowField field_{};
  bool is_new_run_ = true, has_gradient_ = false;
  std::vector<double> elongations_;  // by atom type; NaN where the shape is not known
  std::array<std::vector<double>, 6> storage_;
  std::array<double*, 6> rates_{};  // the velocity, then the angular velocity; null where 0
  FlowExtremes extremes_;
};

}  // namespace ellipsoids
