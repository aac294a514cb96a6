#include "repulsions.h"

#include <algorithm>
#include <cmath>

#include "modify.h"
#include "pair/pair_ellipsoid.h"
#include "wall/fix_wall_ellipsoid.h"

namespace ellipsoids {

void Repulsions::find(LAMMPS_NS::LAMMPS* lmp) {
  pairs_ = PairEllipsoid::instances(lmp);
  walls_.clear();
  for (LAMMPS_NS::Fix* fix : lmp->modify->get_fix_list()) {
    if (auto* wall = dynamic_cast<FixWallEllipsoid*>(fix)) walls_.push_back(wall);
  }
}

double Repulsions::finest_pair_length() const {
  double finest = HUGE_VAL;
  for (const PairEllipsoid* pair : pairs_) finest = std::min(finest, pair->finest_length());
  return finest;
}

std::vector<Repeller> Repulsions::on(int type, int mask) const {
  std::vector<Repeller> found;
  for (const PairEllipsoid* pair : pairs_) {
    const std::vector<Repeller> partners = pair->repellers(type);
    found.insert(found.end(), partners.begin(), partners.end());
  }
  for (const FixWallEllipsoid* wall : walls_) {
    if (mask & wall->groupbit) found.push_back(wall->repeller());
  }
  return found;
}

bool Repulsions::has_obstacles_for(int mask) const {
  return std::any_of(walls_.begin(), walls_.end(), [&](const FixWallEllipsoid* wall) {
    return (mask & wall->groupbit) && !wall->has_only_planes();
  });
}

double Repulsions::energy(LAMMPS_NS::LAMMPS* lmp) const {
  double sum = 0;
  for (const PairEllipsoid* pair : pairs_) sum += pair->eng_vdwl;
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, lmp->world);
  for (FixWallEllipsoid* wall : walls_) sum += wall->compute_scalar();
  return sum;
}

}  // namespace ellipsoids
