// compute group/ellipsoid: see docs/reference/pair_gayberne_wca.md.
#pragma once

#include <string>

#include "compute.h"
#include "kernels/kernels.h"

namespace ellipsoids {

class PairEllipsoid;

class ComputeGroupEllipsoid : public LAMMPS_NS::Compute {
 public:
  static LAMMPS_NS::Compute* create(LAMMPS_NS::LAMMPS* lmp, int count, char** words);

  ComputeGroupEllipsoid(LAMMPS_NS::LAMMPS* lmp, int count, char** words);

  void init() override;
  double compute_scalar() override;
  void compute_vector() override;

 private:
  enum class Molecules { kAny, kDifferent, kSame };

  void add(IndexPair pair, double energy, const double* force_on_i);

  std::string other_group_;
  int other_bit_ = 0;
  Molecules molecules_ = Molecules::kAny;
  double sums_[4] = {};  // the force, then the energy
};

}  // namespace ellipsoids
