// compute density/ellipsoid: see docs/reference/alignment_and_density.md.
#pragma once

#include <memory>
#include <vector>

#include "compute.h"
#include "neighbourhood.h"

namespace ellipsoids {

class ComputeDensityEllipsoid : public LAMMPS_NS::Compute {
 public:
  static LAMMPS_NS::Compute* create(LAMMPS_NS::LAMMPS* lmp, int count, char** words);

  ComputeDensityEllipsoid(LAMMPS_NS::LAMMPS* lmp, int count, char** words);

  void init() override;
  void compute_peratom() override;
  double memory_usage() override { return partners_->bytes(); }

 private:
  std::vector<double> shares_of_types() const;

  double radius_ = 0;
  std::vector<double> given_sizes_;  // from type 1 on
  std::unique_ptr<Neighbourhood> partners_;
};

}  // namespace ellipsoids
