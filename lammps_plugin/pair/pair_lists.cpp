#include "pair_lists.h"

#include <algorithm>
#include <cmath>
#include <numeric>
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

PairExtent PairKinds::extent(int i, int j) const {
  for (int level = 0; level < kBondLevels; ++level) {
    if (const int kind = of(i, j, level); kind >= 0) return kinds_[kind].extent;
  }
  return {};
}

std::vector<double> PairKinds::levers() const {
  std::vector<double> levers(side_);
  for (int i = 1; i < side_; ++i) {
    for (int j = i; j < side_; ++j) {
      levers[i] = std::max(levers[i], extent(i, j).lever_i);
      levers[j] = std::max(levers[j], extent(i, j).lever_j);
    }
  }
  return levers;
}

// Where two halves do not add up to an unlike pair's cutoff, the larger type makes up the rest.
std::vector<double> PairKinds::reaches() const {
  std::vector<int> order(side_ - 1);
  std::iota(order.begin(), order.end(), 1);
  std::sort(order.begin(), order.end(),
            [&](int i, int j) { return extent(i, i).cutoff < extent(j, j).cutoff; });
  std::vector<double> reach(side_);
  for (auto type = order.begin(); type != order.end(); ++type) {
    reach[*type] = extent(*type, *type).cutoff / 2;
    for (auto smaller = order.begin(); smaller != type; ++smaller) {
      reach[*type] = std::max(reach[*type], extent(*type, *smaller).cutoff - reach[*smaller]);
    }
  }
  return reach;
}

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
  lever_of_type_ = kinds_.levers();
  reach_of_type_ = kinds_.reaches();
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
  const bool has_types = atom.ntypes > 1 && !kinds_.is_for_all();
  if (has_types) {
    types_.assign(atom.type, atom.type + contacts_.count());
    contacts_.set_levers(atom.type, lever_of_type_);
  }
  is_filled_ = true;
  followed_at_ = -1;
  if (kinds_.all().empty()) return;
  if (list_) return copy_neighbour_list();

  const double skin = lmp_->neighbor->skin + rounding_;
  reach_.resize(has_types ? types_.size() : 0);
  for (size_t i = 0; i < reach_.size(); ++i) reach_[i] = reach_of_type_[types_[i]] + skin / 2;
  const bool keeps_all = kinds_.is_for_all() || (atom.ntypes == 1 && !lmp_->force->newton_pair);
  search_.run(*kernels_, contacts_.anchors(), contacts_.count(), atom.nlocal, cutoff_ + skin,
              has_types ? reach_.data() : nullptr, [&](const PairList& pairs) {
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

void PairLists::sort_out(const PairList& pairs) {
  const int* type = lmp_->atom->type;
  const int first_shared = lmp_->force->newton_pair ? lmp_->atom->nlocal : contacts_.count();
  for (int k = 0; k < pairs.count; ++k) {
    const int i = pairs.i[k], j = pairs.j[k], last = std::max(i, j);
    const int kind = kinds_.of(type[i], type[j]);
    if (kind < 0 || (last >= first_shared && is_left_to_other_rank(i + j - last, last))) continue;
    // The lower type comes first. A branch on that could not be predicted.
    const int shift = (j - i) * (type[i] > type[j]);
    contacts_.add(kind, IndexPair{i + shift, j - shift});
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
