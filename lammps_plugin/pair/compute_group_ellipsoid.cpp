#include "compute_group_ellipsoid.h"

#include <algorithm>

#include "atom.h"
#include "force.h"
#include "group.h"
#include "pair_ellipsoid.h"
#include "support/arguments.h"
#include "support/lammps_compat.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

Compute* ComputeGroupEllipsoid::create(LAMMPS* lmp, int count, char** words) {
  return new ComputeGroupEllipsoid(lmp, count, words);
}

ComputeGroupEllipsoid::ComputeGroupEllipsoid(LAMMPS* lmp, int count, char** words)
    : Compute(lmp, count, words) {
  Arguments arguments(lmp, format("compute ID group {} group2 [molecule off|inter|intra]", style),
                      count, words, 3);
  other_group_ = arguments.word("the second group");
  if (group->find(other_group_) < 0) arguments.reject_last("there is no such group");
  while (!arguments.done()) {
    if (arguments.take("molecule")) {
      const std::string which = arguments.word("off, inter or intra");
      if (which != "off" && which != "inter" && which != "intra") {
        arguments.reject_last("molecule must be off, inter or intra");
      }
      molecules_ = Molecules::kAny;
      if (which == "off") continue;
      if (!atom->molecule_flag) arguments.reject_last("the atoms have no molecule ids");
      molecules_ = which == "inter" ? Molecules::kDifferent : Molecules::kSame;
    } else if (arguments.take("pair")) {
      // This and the next are keywords of compute group/group, in whose place this may stand.
      if (!arguments.choice("pair", "no", "yes")) arguments.reject_last("only pairs are summed");
    } else if (arguments.take("kspace")) {
      if (arguments.choice("kspace", "no", "yes")) arguments.reject_last("only pairs are summed");
    } else {
      arguments.reject_next();
    }
  }
  scalar_flag = vector_flag = extscalar = extvector = 1;
  size_vector = 3;
  vector = sums_;
}

void ComputeGroupEllipsoid::init() {
  const int other = group->find(other_group_);
  if (other < 0) stop(lmp, FLERR, format("Group {} of compute {} was deleted", other_group_, id));
  other_bit_ = group->bitmask[other];

  // Under the stock name, it must not leave out another style's forces.
  const bool is_stand_in = std::string(style) == "group/group";
  if (is_stand_in ? !dynamic_cast<PairEllipsoid*>(force->pair)
                  : PairEllipsoid::instances(lmp).empty()) {
    stop(lmp, FLERR,
         format("Compute {} sums the forces of pair style gayberne/wca or rod/wca, and neither is "
                "the pair style "
                "now. Remove it with uncompute, or define it anew as group/group",
                id));
  }
}

double ComputeGroupEllipsoid::compute_scalar() {
  compute_vector();
  return scalar;
}

void ComputeGroupEllipsoid::compute_vector() {
  invoked_scalar = invoked_vector = update->ntimestep;
  std::fill_n(sums_, 4, 0);
  const PairObserver observer = {[](void* self, IndexPair pair, double energy, const double* f) {
                                   static_cast<ComputeGroupEllipsoid*>(self)->add(pair, energy, f);
                                 },
                                 this};
  for (PairEllipsoid* pair : PairEllipsoid::instances(lmp)) pair->observe(observer);
  MPI_Allreduce(MPI_IN_PLACE, sums_, 4, MPI_DOUBLE, MPI_SUM, world);
  scalar = sums_[3];
}

void ComputeGroupEllipsoid::add(IndexPair pair, double energy, const double* force_on_i) {
  const auto [i, j] = pair;
  const bool pushes_i = (atom->mask[i] & groupbit) && (atom->mask[j] & other_bit_);
  const bool pushes_j = (atom->mask[j] & groupbit) && (atom->mask[i] & other_bit_);
  if (!pushes_i && !pushes_j) return;
  if (molecules_ != Molecules::kAny &&
      (atom->molecule[i] == atom->molecule[j]) != (molecules_ == Molecules::kSame)) {
    return;
  }
  // With newton off, a pair across a boundary is seen from both sides.
  const double share = force->newton_pair || std::max(i, j) < atom->nlocal ? 1 : 0.5;
  for (int c = 0; c < 3; ++c) sums_[c] += share * (int(pushes_i) - int(pushes_j)) * force_on_i[c];
  sums_[3] += share * energy;
}

}  // namespace ellipsoids
