#include "contact_lists.h"

#include <algorithm>
#include <cmath>
#include <memory>

namespace ellipsoids {

namespace {

// Covers the rounding of single precision in the bounds.
constexpr double kSafety = 1.01;
constexpr double kNarrowestMargin = 0.05, kWidestMargin = 2;  // in widths
// The work of pruning one pair, in units of evaluating one.
constexpr double kPruningCost = 0.8;

template <class T>
T* at_cache_line(std::vector<T>& memory, size_t count) {
  constexpr size_t kCacheLine = 64;
  if (memory.size() < count + kCacheLine) memory.resize(count + count / 8 + kCacheLine);
  void* start = memory.data();
  size_t space = memory.size() * sizeof(T);
  return static_cast<T*>(std::align(kCacheLine, count * sizeof(T), start, space));
}

}  // namespace

void ContactLists::Pairs::grow(int count) {
  i_.resize(size_t(count) + count / 4 + kPadding);
  j_.resize(i_.size());
}

void ContactLists::Pairs::append(const PairList& pairs) {
  reserve(count_ + pairs.count);
  std::copy_n(pairs.i, pairs.count, &i_[count_]);
  std::copy_n(pairs.j, pairs.count, &j_[count_]);
  count_ += pairs.count;
}

void ContactLists::Pairs::close(int count) {
  count_ = count;
  if (count == 0) return;
  std::fill(&i_[count], &i_[padded(count)], i_[count - 1]);
  std::fill(&j_[count], &j_[padded(count)], j_[count - 1]);
}

void ContactLists::configure(const Kernels& kernels, bool mixed_precision,
                             const std::vector<PairKind>& kinds, double longest_separation) {
  kernels_ = &kernels;
  pair_kernels_ = mixed_precision ? &kernels.in_mixed : &kernels.in_double;
  lists_.resize(kinds.size());
  double cutoff = 0;
  poses_.lever = 0;
  width_ = HUGE_VAL;
  for (size_t k = 0; k < kinds.size(); ++k) {
    lists_[k].evaluator = kinds[k].evaluator;
    lists_[k].loops = pair_kernels_->loops[kinds[k].interaction];
    cutoff = std::max(cutoff, kinds[k].extent.cutoff);
    poses_.lever = std::max({poses_.lever, kinds[k].extent.lever_i, kinds[k].extent.lever_j});
    width_ = std::min(width_, kinds[k].extent.width);
  }
  // With any usual skin the cutoff decides, so that the skin has no effect on the rounding.
  const double span = std::max(16 * cutoff, 2 * longest_separation);
  poses_.resolution = std::exp2(std::ceil(std::log2(span)) - 31);
}

void ContactLists::anchor(const Particles& particles, int count) {
  poses_.count = count;
  const size_t room = padded(count);
  float* coordinates = at_cache_line(anchor_memory_, kernels_->dimension * room);
  for (int c = 0; c < kernels_->dimension; ++c)
    poses_.anchors.coordinate[c] = coordinates + c * room;
  kernels_->anchor(particles, count, poses_.anchors);
}

void ContactLists::clear() {
  for (List& list : lists_) list.outer.clear();
  const size_t bytes = size_t(padded(poses_.count)) * pair_kernels_->pose_bytes;
  char* memory = at_cache_line(pose_memory_, 2 * bytes);
  poses_.current = memory;
  poses_.remembered = memory + bytes;
  poses_.levers = nullptr;
  outer_is_new_ = needs_pruning_ = true;
}

void ContactLists::set_levers(const int* type, const std::vector<double>& lever_of_type) {
  levers_.assign(padded(poses_.count), 0);
  for (int i = 0; i < poses_.count; ++i) levers_[i] = lever_of_type[type[i]];
  poses_.levers = levers_.data();
}

double ContactLists::follow(const Particles& particles, int first, int last) {
  const Motion motion = pair_kernels_->copy_poses(particles, first / kPadding * kPadding,
                                                  std::min(padded(last), poses_.count), poses_);
  if (motion.since_pruning > margin_in_widths_ * width_ / 2) needs_pruning_ = true;
  return motion.from_anchor;
}

// A wider margin puts more idle pairs in the inner list, and a narrower one has it pruned more
// often. Their sum is least about where the two cost the same. Counts decide, and never a clock.
void ContactLists::adapt_margin() {
  double pruning = 0.5 * poses_.count + 1;
  for (const List& list : lists_) pruning += kPruningCost * list.outer.count();
  const double imbalance = std::clamp(pruning / (idle_pairs_ + 1), 0.2, 5.0);
  margin_in_widths_ =
      std::clamp(margin_in_widths_ * std::pow(imbalance, 0.1), kNarrowestMargin, kWidestMargin);
}

void ContactLists::prune() {
  if (!outer_is_new_) adapt_margin();
  pair_kernels_->remember_poses(poses_, poses_.count);
  for (List& list : lists_) {
    if (outer_is_new_) {
      list.outer.close(list.outer.count());
      list.inner.reserve(list.outer.count());
    }
    list.inner.close(list.loops.prune(list.evaluator.get(), poses_,
                                      kSafety * margin_in_widths_ * width_, list.outer.view(),
                                      list.inner.view()));
  }
  idle_pairs_ = 0;
  outer_is_new_ = needs_pruning_ = false;
}

std::optional<IndexPair> ContactLists::interact(const Particles& particles,
                                                const PairObserver* observer) {
  if (needs_pruning_) prune();
  std::optional<IndexPair> overlap;
  for (List& list : lists_) {
    const PairList pairs = list.inner.view();
    const PairOutcome outcome =
        list.loops.interact(list.evaluator.get(), poses_, pairs, particles, observer);
    idle_pairs_ += pairs.count - outcome.interacting;
    if (const int k = outcome.overlapping; k >= 0) overlap = {pairs.i[k], pairs.j[k]};
  }
  return overlap;
}

double ContactLists::bytes() const {
  double total = pose_memory_.capacity() + sizeof(float) * anchor_memory_.capacity() +
                 sizeof(double) * levers_.capacity();
  for (const List& list : lists_) total += list.outer.bytes() + list.inner.bytes();
  return total;
}

}  // namespace ellipsoids
