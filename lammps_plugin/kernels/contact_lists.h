// Two levels of flat pair lists, one of each per kind of pair.
//
// The outer list is the caller's neighbour list. The inner one holds those of its pairs whose gap
// to contact was within a margin of the potential's range. Shifts and turns together cannot close
// that margin until one particle has used half of it, and the inner list is made anew before then.
#pragma once

#include <optional>
#include <vector>

#include "kernels.h"
#include "spheroid.h"

namespace ellipsoids {

class ContactLists {
 public:
  // Pairs in the outer list are never farther apart than `longest_separation`.
  void configure(const PairKernels& kernels, const std::vector<PairKind>& kinds,
                 double longest_separation);

  void clear();
  void add(int kind, IndexPair pair) { lists_[kind].outer.push_back(pair); }

  // Adds the forces and torques. Returns a pair in hard overlap, if there is one.
  std::optional<IndexPair> interact(const Particles& particles, int count,
                                    const PairObserver* observer);

  double bytes() const;

 private:
  struct List {
    PairCoefficients coefficients;
    std::vector<IndexPair> outer, inner;
    int outer_count = 0, inner_count = 0;
  };

  void prune(const Particles& particles, int count);

  const PairKernels* kernels_ = nullptr;
  std::vector<List> lists_;
  std::vector<char> pose_memory_;
  Poses poses_{};
  double lever_ = 0, margin_ = 0;
  bool outer_is_new_ = true;
};

}  // namespace ellipsoids
