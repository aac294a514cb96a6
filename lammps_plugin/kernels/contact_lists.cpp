#include "contact_lists.h"

#include <algorithm>
#include <cmath>
#include <memory>

namespace ellipsoids {

namespace {
// A wider margin lengthens the inner list; a narrower one has it made more often.
constexpr double kMarginInWidths = 0.4;
// Covers the rounding of single precision in the bounds.
constexpr double kSafety = 1.01;
constexpr size_t kCacheLine = 64;
}  // namespace

void ContactLists::configure(const PairKernels& kernels, const std::vector<PairKind>& kinds,
                             double longest_separation) {
  kernels_ = &kernels;
  lists_.resize(kinds.size());
  double cutoff = 0, width = HUGE_VAL;
  lever_ = 0;
  for (size_t k = 0; k < kinds.size(); ++k) {
    lists_[k].coefficients = kinds[k].coefficients;
    cutoff = std::max(cutoff, kinds[k].cutoff);
    lever_ = std::max(lever_, kinds[k].lever);
    width = std::min(width, std::sqrt(kinds[k].coefficients.width2));
  }
  margin_ = kMarginInWidths * width;
  // With any usual skin the cutoff decides, so that the skin has no effect on the rounding.
  const double span = std::max(16 * cutoff, 2 * longest_separation);
  poses_.resolution = std::exp2(std::ceil(std::log2(span)) - 31);
}

void ContactLists::clear() {
  for (List& list : lists_) list.outer.clear();
  outer_is_new_ = true;
}

void ContactLists::prune(const Particles& particles, int count) {
  if (outer_is_new_) {
    const size_t bytes = size_t(padded(count)) * kernels_->pose_bytes;
    size_t space = 2 * bytes + kCacheLine;
    if (pose_memory_.size() < space) pose_memory_.resize(space + space / 8);
    void* start = pose_memory_.data();
    poses_.current = std::align(kCacheLine, 2 * bytes, start, space);
    poses_.remembered = static_cast<char*>(poses_.current) + bytes;
    for (List& list : lists_) {
      list.outer_count = list.outer.size();
      if (list.outer.empty()) continue;
      list.outer.resize(padded(list.outer_count), list.outer.back());
      if (list.inner.size() < list.outer.size()) list.inner.resize(list.outer.size());
    }
    outer_is_new_ = false;
  }
  kernels_->copy_poses(particles, count, poses_, lever_, true);
  for (List& list : lists_) {
    IndexPair* inner = list.inner.data();
    const int kept = kernels_->prune(list.coefficients, poses_, kSafety * margin_,
                                     list.outer.data(), list.outer_count, inner);
    if (kept) std::fill(inner + kept, inner + padded(kept), inner[kept - 1]);
    list.inner_count = kept;
  }
}

std::optional<IndexPair> ContactLists::interact(const Particles& particles, int count,
                                                const PairObserver* observer) {
  if (outer_is_new_ ||
      kernels_->copy_poses(particles, count, poses_, lever_, false) > margin_ / 2) {
    prune(particles, count);
  }
  std::optional<IndexPair> overlap;
  for (const List& list : lists_) {
    const int found = kernels_->interact(list.coefficients, poses_, list.inner.data(),
                                         list.inner_count, particles, observer);
    if (found >= 0) overlap = list.inner[found];
  }
  return overlap;
}

double ContactLists::bytes() const {
  size_t total = pose_memory_.capacity();
  for (const List& list : lists_) {
    total += (list.outer.capacity() + list.inner.capacity()) * sizeof(IndexPair);
  }
  return total;
}

}  // namespace ellipsoids
