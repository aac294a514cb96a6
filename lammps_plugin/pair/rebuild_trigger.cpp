#include "rebuild_trigger.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>

#include "atom.h"
#include "comm.h"
#include "domain.h"
#include "force.h"
#include "modify.h"
#include "neighbor.h"
#include "pair_ellipsoid.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

void require_rebuild_trigger(LAMMPS* lmp) {
  const std::string id = "ELLIPSOID_REBUILD";
  Modify& modify = *lmp->modify;
  if (const Fix* present = modify.get_fix_by_id(id)) {
    if (present == modify.get_fix_by_index(modify.nfix - 1)) return;
    modify.delete_fix(id);
  }
  modify.add_fix(id + " all " + FixRebuildTrigger::kStyle);
}

FixRebuildTrigger::FixRebuildTrigger(LAMMPS* lmp, int count, char** words)
    : FixWithAtomVectors(lmp, count, words) {
  force_reneighbor = 1;
  next_reneighbor = -1;
  // Our pair styles make this fix anew when another has been added, so it sees every balancer.
  can_keep_positions_ = !modify->get_fix_by_style("^balance$").empty();
  if (can_keep_positions_) keep_atom_vectors(1, /*in_restart_files=*/false);
}

int FixRebuildTrigger::setmask() {
  return FixConst::POST_INTEGRATE | FixConst::PRE_EXCHANGE | FixConst::POST_NEIGHBOR |
         FixConst::PRE_FORCE | FixConst::MIN_PRE_FORCE | FixConst::PRE_FORCE_RESPA;
}

void FixRebuildTrigger::init() {
  next_reneighbor = -1;
  all_pairs_ = PairEllipsoid::instances(lmp);
  pair_ = dynamic_cast<PairEllipsoid*>(force->pair);
  // Only now have all fixes set their exclusions.
  if (pair_) pair_->choose_search();
  if (pair_ && !pair_->compute_flag) pair_ = nullptr;
  balancers_.clear();
  if (can_keep_positions_ && !domain->triclinic) balancers_ = modify->get_fix_by_style("^balance$");
  if (!balancers_.empty()) remember_positions();
}

void FixRebuildTrigger::remember_positions() {
  for (int i = 0; i < atom->nlocal; ++i) std::copy_n(atom->x[i], 3, atom_vectors_[i].data());
  has_positions_ = true;
}

void FixRebuildTrigger::pre_exchange() {
  if (!std::exchange(has_positions_, false)) return;
  for (int axis = 0; axis < 3; ++axis) {
    const double length = domain->prd[axis];
    const double rounding = 1e-14 * (length + std::abs(domain->boxlo[axis]));
    for (int i = 0; i < atom->nlocal; ++i) {
      // The atom may have been wrapped into the box since, or moved on purpose by another fix.
      double &x = atom->x[i][axis], was = atom_vectors_[i][axis];
      was += length * std::round((x - was) / length);
      if (std::abs(x - was) < rounding) x = was;
    }
  }
}

void FixRebuildTrigger::setup_pre_exchange() {
  pre_exchange();
  if (pair_) pair_->make_room_to_grow();
}

void FixRebuildTrigger::setup_post_neighbor() {
  post_neighbor();
}

void FixRebuildTrigger::post_neighbor() {
  box_at_build_ = box();
  if (atom->ntypes > 1) types_at_build_.assign(atom->type, atom->type + atom->nlocal);
  if (pair_ || lammps_checks()) return;
  const double* x = atom->nlocal ? atom->x[0] : nullptr;
  positions_at_build_.assign(x, x + 3 * size_t(atom->nlocal));
}

void FixRebuildTrigger::pre_force(int /*vflag*/) {
  for (PairEllipsoid* pair : all_pairs_) pair->expect_torques();
}

bool FixRebuildTrigger::lammps_checks() const {
  return neighbor->every == 1 && neighbor->delay <= 1 && !neighbor->build_once;
}

void FixRebuildTrigger::post_integrate() {
  has_positions_ = false;
  for (const Fix* balancer : balancers_) {
    if (balancer->next_reneighbor <= update->ntimestep) remember_positions();
  }
  if (pair_ && pair_->make_room_to_grow()) next_reneighbor = update->ntimestep;
  if (lammps_checks() && atom->ntypes == 1) return;

  // Ranks that pruned on different steps would each wait for the other's pruning, too.
  enum Need { kNothing, kPruning, kRebuild };
  int need = kNothing;
  if (!lammps_checks()) {
    const double farthest = pair_ ? pair_->lists().follow_own_atoms() : farthest_move();
    if (pair_ && pair_->lists().needs_pruning()) need = kPruning;
    if (2 * farthest + box_change() > neighbor->skin) need = kRebuild;
  }
  if (types_have_changed()) need = kRebuild;
  if (comm->nprocs > 1) {
    std::optional<PairProfile::Span> span;
    if (pair_) span.emplace(pair_->lists().profile(), PairProfile::kWaiting);
    MPI_Allreduce(MPI_IN_PLACE, &need, 1, MPI_INT, MPI_MAX, world);
  }
  if (need == kRebuild) next_reneighbor = update->ntimestep;
  if (need == kPruning) pair_->lists().prune_early();
}

// Only a rebuild tells the ghosts, and LAMMPS's lists, of a new type.
bool FixRebuildTrigger::types_have_changed() const {
  return atom->ntypes > 1 && !std::equal(types_at_build_.begin(), types_at_build_.end(), atom->type,
                                         atom->type + atom->nlocal);
}

double FixRebuildTrigger::farthest_move() const {
  if (positions_at_build_.size() != 3 * size_t(atom->nlocal)) return HUGE_VAL;
  const double *now = atom->nlocal ? atom->x[0] : nullptr, *then = positions_at_build_.data();
  double farthest2 = 0;
  for (size_t k = 0; k < positions_at_build_.size(); k += 3) {
    const double x = now[k] - then[k], y = now[k + 1] - then[k + 1], z = now[k + 2] - then[k + 2];
    farthest2 = std::max(farthest2, x * x + y * y + z * z);
  }
  return std::sqrt(farthest2);
}

std::array<double, 9> FixRebuildTrigger::box() const {
  const double *low = domain->boxlo, *high = domain->boxhi;
  return {low[0], low[1], low[2], high[0], high[1], high[2], domain->xy, domain->xz, domain->yz};
}

// A box that shrinks or shears moves periodic images by at most this.
double FixRebuildTrigger::box_change() const {
  const auto now = box();
  double change = 0;
  for (size_t k = 0; k < now.size(); ++k) change += std::abs(now[k] - box_at_build_[k]);
  return change;
}

}  // namespace ellipsoids
