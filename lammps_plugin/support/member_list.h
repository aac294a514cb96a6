// The atoms of a group on this rank, laid out for the kernels.
#pragma once

#include <algorithm>
#include <vector>

#include "atom.h"
#include "kernels/brownian/brownian_step.h"

namespace ellipsoids {

class MemberList {
 public:
  void list(const LAMMPS_NS::Atom& atom, int group_bit) {
    list(atom, atom.nlocal, [&](int i) { return atom.mask[i] & group_bit; });
  }

  // Takes those of the first `candidates` atoms for which is_member(i) holds.
  template <class Predicate>
  void list(const LAMMPS_NS::Atom& atom, int candidates, Predicate is_member) {
    indices_.clear();
    ids_.clear();
    for (int i = 0; i < candidates; ++i) {
      if (!is_member(i)) continue;
      indices_.push_back(i);
      ids_.push_back(atom.tag[i]);
    }
    count_ = indices_.size();
    if (count_ == 0) return;
    indices_.resize(padded(count_), indices_.back());
    ids_.resize(padded(count_), ids_.back());
  }

  // With the padding, which repeats the last member.
  const std::vector<int>& indices() const { return indices_; }

  int slot_of(int i) const {
    return std::lower_bound(indices_.begin(), indices_.end(), i) - indices_.begin();
  }

  Members view() const { return {indices_.data(), ids_.data(), count_}; }

 private:
  std::vector<int> indices_;
  std::vector<uint32_t> ids_;
  int count_ = 0;
};

}  // namespace ellipsoids
