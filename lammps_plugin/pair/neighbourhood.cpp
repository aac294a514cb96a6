#include "neighbourhood.h"

#include <algorithm>
#include <cmath>

#include "atom.h"
#include "comm.h"
#include "domain.h"
#include "group.h"
#include "neighbor.h"
#include "support/atoms.h"
#include "support/lammps_compat.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

void Neighbourhood::init(const std::string& user) {
  require_orientable_atoms(lmp_, user);
  Comm& comm = *lmp_->comm;
  if (comm.mode != Comm::SINGLE) {
    stop(lmp_, FLERR,
         user + " needs ghosts of every type within its range. Use 'comm_modify mode single'");
  }
  comm.cutghostuser = std::max(comm.cutghostuser, request_->extent.cutoff + lmp_->neighbor->skin);
  lists_.configure(kernels_for(lmp_), /*mixed_precision=*/true,
                   PairKinds(lmp_->atom->ntypes, PairKind(request_)), nullptr);
  is_initialised_ = true;
}

std::vector<double>& Neighbourhood::sum_weights(const std::vector<double>& weight_of_type,
                                                int group) {
  // In this unit, four million of the largest weight fit into a sum.
  const double largest = *std::max_element(weight_of_type.begin(), weight_of_type.end());
  const double unit = largest > 0 ? std::ldexp(1, std::ilogb(largest) - 40) : 1;
  std::vector<int64_t> units(weight_of_type.size());
  std::transform(weight_of_type.begin(), weight_of_type.end(), units.begin(),
                 [&](double weight) { return std::llround(weight / unit); });
  request_->weight_of_type = units.data();
  sum(NeighbourSum::Term::kWeight, group, 1);
  request_->weight_of_type = nullptr;
  weights_.resize(lmp_->atom->nlocal);
  for (size_t i = 0; i < weights_.size(); ++i) weights_[i] = unit * double(sums_[i]);
  return weights_;
}

void Neighbourhood::add_torques(NeighbourSum::Term term, double strength, int group) {
  const bool is_flat = lmp_->domain->dimension == 2;
  sum(term, group, is_flat ? 1 : 3);
  const auto torque = particles_of(lmp_).torque;
  const double unit = strength * NeighbourSum::kTorqueUnit;
  for (size_t i = 0, count = lmp_->atom->nlocal; i < count; ++i) {
    if (is_flat) {
      torque[i][2] += unit * double(sums_[i]);
    } else {
      for (int axis = 0; axis < 3; ++axis) torque[i][axis] += unit * double(sums_[3 * i + axis]);
    }
  }
}

void Neighbourhood::sum(NeighbourSum::Term term, int group, int columns) {
  const Atom& atom = *lmp_->atom;
  sums_.clear();
  sums_.resize(size_t(columns) * (atom.nlocal + atom.nghost));
  request_->term = term;
  request_->type = atom.type;
  request_->mask = group == 0 ? nullptr : atom.mask;
  request_->group_bit = lmp_->group->bitmask[group];
  request_->sums = sums_.data();
  lists_.catch_up();
  lists_.interact({}, nullptr);
}

}  // namespace ellipsoids
