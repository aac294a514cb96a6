#include "pair_lists.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "atom.h"
#include "comm.h"
#include "domain.h"
#include "force.h"
#include "modify.h"
#include "neighbor.h"
#include "support/atoms.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

bool PairLists::can_search() const {
  const Neighbor& neighbor = *lmp_->neighbor;
  const bool excludes =
      neighbor.nex_type || neighbor.nex_group || neighbor.nex_mol || neighbor.includegroup;
  return neighbor.style == Neighbor::BIN && lmp_->comm->mode == Comm::SINGLE && !excludes &&
         !lmp_->atom->molecular && lmp_->atom->tag_enable;
}

void PairLists::configure(const Kernels& kernels, bool mixed_precision, PairKinds kinds,
                          const NeighList* list) {
  kernels_ = &kernels;
  list_ = list;
  kinds_ = std::move(kinds);
  cutoff_ = 0;
  for (const PairKind& kind : kinds_.all()) cutoff_ = std::max(cutoff_, kind.extent.cutoff);
  const Neighbor& neighbor = *lmp_->neighbor;
  const double listed = list ? neighbor.cutneighmax : cutoff_ + neighbor.skin;
  contacts_.configure(kernels, mixed_precision, kinds_.all(), listed + neighbor.skin);
  is_filled_ = false;
}

// Monte Carlo fixes rebuild several times in one step.
std::pair<bigint, bigint> PairLists::latest_build() const {
  return {lmp_->neighbor->lastcall, lmp_->neighbor->ncalls};
}

bool PairLists::is_of_latest_build() const {
  return is_filled_ && lmp_->atom->nlocal + lmp_->atom->nghost == contacts_.count() &&
         anchored_build_ == latest_build() && !lmp_->update->setupflag;
}

// The anchors may be younger than LAMMPS's build, so an atom can get farther from them.
void PairLists::catch_up() {
  if (is_of_latest_build()) {
    const double farthest = contacts_.follow(particles_of(lmp_), 0, contacts_.count()) + rounding_;
    if (2 * farthest <= lmp_->neighbor->skin) return;
  }
  refresh(true, false);
}

void PairLists::refresh(bool is_rebuilt, bool types_may_differ) {
  // A fix other than the rebuild trigger may have turned particles, or changed their types.
  const bool may_be_changed = lmp_->modify->n_pre_force > 1;
  types_may_differ = types_may_differ || may_be_changed;
  const Atom& atom = *lmp_->atom;
  const int count = atom.nlocal + atom.nghost;
  const bool needs_anchors = is_rebuilt || count != contacts_.count();
  if (needs_anchors || !is_filled_ ||
      (types_may_differ && !std::equal(types_.begin(), types_.end(), atom.type))) {
    const PairProfile::Span span(profile_, PairProfile::kSearch);
    if (needs_anchors) anchor();
    fill();
  }
  const PairProfile::Span span(profile_, PairProfile::kPoses);
  const bool has_own = followed_at_ == lmp_->update->ntimestep && !may_be_changed;
  contacts_.follow(particles_of(lmp_), has_own ? atom.nlocal : 0, count);
  followed_at_ = -1;
}

std::optional<IndexPair> PairLists::interact(const Particles& particles,
                                             const PairObserver* observer) {
  if (contacts_.needs_pruning()) {
    const PairProfile::Span span(profile_, PairProfile::kPruning);
    contacts_.prune();
  }
  const PairProfile::Span span(profile_, PairProfile::kForces);
  return contacts_.interact(particles, observer);
}

double PairLists::follow_own_atoms() {
  const Atom& atom = *lmp_->atom;
  if (!is_filled_ || atom.nlocal + atom.nghost != contacts_.count()) return HUGE_VAL;
  const PairProfile::Span span(profile_, PairProfile::kPoses);
  followed_at_ = lmp_->update->ntimestep;
  return contacts_.follow(particles_of(lmp_), 0, atom.nlocal) + rounding_;
}

void PairLists::anchor() {
  contacts_.anchor(particles_of(lmp_), lmp_->atom->nlocal + lmp_->atom->nghost);
  const Domain& box = *lmp_->domain;
  double farthest = 3 * lmp_->neighbor->cutneighmax;
  if (box.triclinic) farthest += std::abs(box.xy) + std::abs(box.xz) + std::abs(box.yz);
  for (int c = 0; c < box.dimension; ++c) {
    farthest += std::max(std::abs(box.boxlo[c]), std::abs(box.boxhi[c]));
  }
  rounding_ = 0x1p-22 * farthest;
  anchored_build_ = latest_build();
}

// Also between two rebuilds it goes by the anchors, so that the skin is counted from one moment.
void PairLists::fill() {
  const Atom& atom = *lmp_->atom;
  contacts_.clear();
  if (atom.ntypes > 1 && !kinds_.is_for_all())
    types_.assign(atom.type, atom.type + contacts_.count());
  is_filled_ = true;
  followed_at_ = -1;
  if (kinds_.all().empty()) return;
  if (list_) return copy_neighbour_list();

  reach2_.assign(1, -1);
  for (const PairKind& kind : kinds_.all()) {
    reach2_.push_back(std::pow(kind.extent.cutoff + lmp_->neighbor->skin + rounding_, 2));
  }
  const bool keeps_all = kinds_.is_for_all() || (atom.ntypes == 1 && !lmp_->force->newton_pair);
  search_.run(*kernels_, contacts_.anchors(), contacts_.count(), atom.nlocal,
              cutoff_ + lmp_->neighbor->skin + rounding_, [&](const PairList& pairs) {
                keeps_all ? contacts_.add(0, pairs) : sort_out(pairs);
              });
}

void PairLists::copy_neighbour_list() {
  const int* type = lmp_->atom->type;
  for (int n = 0; n < list_->inum; ++n) {
    const int i = list_->ilist[n];
    const int* neighbours = list_->firstneigh[i];
    for (int m = 0, count = list_->numneigh[i]; m < count; ++m) {
      const int j = neighbours[m] & NEIGHMASK;
      const int kind = kinds_.of(type[i], type[j], neighbours[m] >> SBBITS & 3);
      if (kind >= 0) contacts_.add(kind, type[i] <= type[j] ? IndexPair{i, j} : IndexPair{j, i});
    }
  }
}

// The search goes by the largest cutoff, and finds far more small particles than could meet. No CPU
// can predict which pairs stay, or their types, so this has no branch on either.
void PairLists::sort_out(const PairList& pairs) {
  const int *type = lmp_->atom->type, owned = lmp_->atom->nlocal;
  const bool shares_ghost_pairs = lmp_->force->newton_pair, is_flat = kernels_->dimension == 2;
  const auto [x, y, z] = contacts_.anchors().coordinate;
  const float* reach2 = reach2_.data() + 1;
  int kept = 0;
  for (int k = 0; k < pairs.count; ++k) {
    const int i = pairs.i[k], j = pairs.j[k];
    if (shares_ghost_pairs && std::max(i, j) >= owned &&
        is_left_to_other_rank(std::min(i, j), std::max(i, j))) {
      continue;
    }
    const float dx = x[i] - x[j], dy = y[i] - y[j], dz = is_flat ? 0 : z[i] - z[j];
    const int first = type[i], second = type[j], swap = (i ^ j) * (first > second);
    pairs.i[kept] = i ^ swap;
    pairs.j[kept] = j ^ swap;
    kept += dx * dx + dy * dy + dz * dz <= reach2[kinds_.of(first, second)];
  }
  for (int k = 0; k < kept; ++k) {
    const int i = pairs.i[k], j = pairs.j[k];
    contacts_.add(kinds_.of(type[i], type[j]), IndexPair{i, j});
  }
}

// With newton on, a pair across a boundary is seen from both sides and must count once.
bool PairLists::is_left_to_other_rank(int owned, int ghost) const {
  const tagint mine = lmp_->atom->tag[owned], theirs = lmp_->atom->tag[ghost];
  if (mine != theirs) return (mine < theirs) == ((mine ^ theirs) & 1);
  // An atom and its own image: the last coordinate in which they differ decides.
  for (int c = kernels_->dimension - 1;; --c) {
    const double d =
        contacts_.anchors().coordinate[c][ghost] - contacts_.anchors().coordinate[c][owned];
    if (c == 0 || std::abs(d) > lmp_->domain->prd[c] / 2) return d < 0;
  }
}

}  // namespace ellipsoids
