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
}

double* Neighbourhood::sum_weights(std::vector<double> weight_of_type, int group) {
  // On this grid, sums of up to 2^16 weights are exact.
  const double largest = *std::max_element(weight_of_type.begin(), weight_of_type.end());
  const double grid = largest > 0 ? std::ldexp(1, std::ilogb(largest) - 36) : 1;
  for (double& weight : weight_of_type) weight -= std::remainder(weight, grid);
  request_->weight_of_type = weight_of_type.data();
  return sum(NeighbourSum::Term::kWeight, group, 1);
}

const double* Neighbourhood::sum_torques(NeighbourSum::Term term, int group) {
  return sum(term, group, lmp_->domain->dimension == 2 ? 1 : 3);
}

double* Neighbourhood::sum(NeighbourSum::Term term, int group, int columns) {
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
  return sums_.data();
}

}  // namespace ellipsoids
