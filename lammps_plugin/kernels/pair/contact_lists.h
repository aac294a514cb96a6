// Two levels of flat pair lists, one of each per kind of pair.
//
// The caller fills the outer list with the pairs that were near each other when the particles were
// anchored. The inner list holds those of them whose gap to contact was within a margin of the
// potential's range. Shifts and turns together cannot close that margin until one particle has used
// half of it, and the inner list is pruned anew before then.
//
// Pruning keeps the order of the pairs, so neither the margin nor the moment changes any sum.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "interactions.h"
#include "kernels/kernels.h"

namespace ellipsoids {

// Any evaluator, with the constants of two types of particles.
struct PairKind {
  template <class Evaluator>
  explicit PairKind(const Evaluator& constants)
      : PairKind(std::make_shared<Evaluator>(constants)) {}
  template <class Evaluator>
  explicit PairKind(const std::shared_ptr<Evaluator>& shared)
      : evaluator(shared),
        interaction(Interactions::place_of<Evaluator>()),
        extent(shared->extent) {}

  std::shared_ptr<const void> evaluator;
  int interaction;
  PairExtent extent;
};

class ContactLists {
 public:
  // Pairs in the outer list are never farther apart than `longest_separation`.
  void configure(const Kernels& kernels, bool mixed_precision, const std::vector<PairKind>& kinds,
                 double longest_separation);

  // Notes where the particles are now. Their number stays the same until the next call.
  void anchor(const Particles& particles, int count);
  const Anchors& anchors() const { return poses_.anchors; }
  int count() const { return poses_.count; }

  void clear();
  // Until the next clear(), each particle's turns count with the lever of its own type.
  void set_levers(const int* type, const std::vector<double>& lever_of_type);
  void add(int kind, IndexPair pair) { lists_[kind].outer.push_back(pair); }
  void add(int kind, const PairList& pairs) { lists_[kind].outer.append(pairs); }

  // Reads at least the particles from `first` up to `last`. Returns the farthest that one of them
  // is from its anchor.
  double follow(const Particles& particles, int first, int last);
  bool needs_pruning() const { return needs_pruning_; }
  void prune_early() { needs_pruning_ = true; }
  void prune();

  // Adds the forces and torques between the particles as they were last followed. Returns a pair
  // in hard overlap, if there is one.
  std::optional<IndexPair> interact(const Particles& particles, const PairObserver* observer);

  double bytes() const;

 private:
  class Pairs {
   public:
    void clear() { count_ = 0; }
    void push_back(IndexPair pair) {
      reserve(count_ + 1);
      i_[count_] = pair.i;
      j_[count_++] = pair.j;
    }
    void append(const PairList& pairs);
    void reserve(int count) {
      if (size_t(count) + kPadding > i_.size()) grow(count);
    }
    // Repeats the last of `count` pairs as padding.
    void close(int count);
    PairList view() { return {i_.data(), j_.data(), count_}; }
    int count() const { return count_; }
    double bytes() const { return 2.0 * sizeof(int) * i_.capacity(); }

   private:
    void grow(int count);

    std::vector<int> i_, j_;
    int count_ = 0;
  };

  struct List {
    std::shared_ptr<const void> evaluator;
    PairLoops loops{};
    Pairs outer, inner;
  };

  void adapt_margin();

  const Kernels* kernels_ = nullptr;
  const PairKernels* pair_kernels_ = nullptr;
  std::vector<List> lists_;
  std::vector<char> pose_memory_;
  std::vector<float> anchor_memory_;
  std::vector<double> levers_;
  Poses poses_{};
  double width_ = 0;
  double margin_in_widths_ = 0.4;
  double idle_pairs_ = 0;  // evaluated since the last pruning, and found not to interact
  bool outer_is_new_ = true, needs_pruning_ = true;
};

}  // namespace ellipsoids
