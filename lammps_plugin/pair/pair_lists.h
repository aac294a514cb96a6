// Keeps contact lists in step with LAMMPS's atoms.
//
// Whenever LAMMPS reneighbours, the outer lists are filled with the pairs within cutoff + skin. Our
// own search finds them several times faster than LAMMPS's, but knows nothing of bonds, exclusions
// and hybrids: for those they are copied from a neighbour list.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "kernels/pair/cell_search.h"
#include "kernels/pair/contact_lists.h"
#include "lammps.h"
#include "lmptype.h"
#include "neigh_list.h"
#include "pair_profile.h"

namespace ellipsoids {

// Which kind of pair two atoms form; -1 if they do not interact.
class PairKinds {
 public:
  static constexpr int kBondLevels = 4;

  explicit PairKinds(int types = 0) : side_(types + 1), index_(kBondLevels * side_ * side_, -1) {}
  // One kind for all pairs. Whatever `newton` is, both sides of a boundary then list a pair.
  PairKinds(int types, const PairKind& kind)
      : side_(types + 1), index_(kBondLevels * side_ * side_, 0), kinds_{kind}, is_for_all_(true) {}

  void add(int i, int j, int bond_level, const PairKind& kind) {
    index_[place(i, j, bond_level)] = index_[place(j, i, bond_level)] = kinds_.size();
    kinds_.push_back(kind);
  }
  int of(int i, int j, int bond_level = 0) const { return index_[place(i, j, bond_level)]; }
  const std::vector<PairKind>& all() const { return kinds_; }
  bool is_for_all() const { return is_for_all_; }

  // By type: the largest lever, and a reach such that no cutoff exceeds the sum of two.
  std::vector<double> levers() const;
  std::vector<double> reaches() const;

 private:
  PairExtent extent(int i, int j) const;  // zeros if they do not interact
  int place(int i, int j, int bond_level) const {
    return kBondLevels * (i * side_ + j) + bond_level;
  }

  int side_;
  std::vector<int> index_;
  std::vector<PairKind> kinds_;
  bool is_for_all_ = false;
};

class PairLists {
 public:
  explicit PairLists(LAMMPS_NS::LAMMPS* lmp) : lmp_(lmp) {}

  // Whether the deck's settings allow our own search.
  bool can_search() const;

  // `list` is null for our own search.
  void configure(const Kernels& kernels, bool mixed_precision, PairKinds kinds,
                 const LAMMPS_NS::NeighList* list);

  // Before each interact(). `is_rebuilt`: LAMMPS has reneighboured since the last call.
  void refresh(bool is_rebuilt, bool types_may_differ);
  bool is_of_latest_build() const;
  // Instead of refresh(), for a caller that may have missed steps and rebuilds.
  void catch_up();
  std::optional<IndexPair> interact(const Particles& particles, const PairObserver* observer);

  // For the rebuild trigger, once a step's moves are made: how far this rank's atoms may be from
  // where LAMMPS last reneighboured. It spares the step's refresh() reading them again.
  double follow_own_atoms();
  bool needs_pruning() const { return contacts_.needs_pruning(); }
  void prune_early() { contacts_.prune_early(); }

  PairProfile& profile() { return profile_; }
  double bytes() const { return contacts_.bytes() + search_.bytes(); }

 private:
  std::pair<LAMMPS_NS::bigint, LAMMPS_NS::bigint> latest_build() const;
  void anchor();
  void fill();
  void copy_neighbour_list();
  void sort_out(const PairList& pairs);
  bool is_left_to_other_rank(int owned, int ghost) const;

  LAMMPS_NS::LAMMPS* lmp_;
  const Kernels* kernels_ = nullptr;
  const LAMMPS_NS::NeighList* list_ = nullptr;
  PairKinds kinds_;
  double cutoff_ = 0;
  std::vector<double> lever_of_type_, reach_of_type_;
  std::vector<float> reach_;  // of each atom, with half the skin
  double rounding_ = 0;       // of a distance between anchors, which are single precision

  ContactLists contacts_;
  CellSearch search_;
  PairProfile profile_;
  std::vector<int> types_;  // as the lists were filled
  bool is_filled_ = false;
  std::pair<LAMMPS_NS::bigint, LAMMPS_NS::bigint> anchored_build_;
  LAMMPS_NS::bigint followed_at_ = -1;
};

}  // namespace ellipsoids
