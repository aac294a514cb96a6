// How the loops of fix brownian/ellipsoid walk through its members.
#pragma once

#include "brownian_step.h"

namespace ellipsoids::ISA {

// Work is done for this many particles at a time, which keeps it in the first-level cache.
constexpr int kBlock = 128;

// Calls function(first, count) for each block of members.
template <class Function>
void for_blocks(const Members& members, Function function) {
  for (int first = 0; first < members.count; first += kBlock) {
    function(first, members.count - first < kBlock ? members.count - first : kBlock);
  }
}

// Calls function(index, slot) for each batch of some members: the batch starts at `slot`, and
// index(k) is the particle in lane k.
template <int Lanes, class Function>
void for_batches(const int* members, int count, Function function) {
  int slot = 0;
  const long lowest = members[0];
  if (members[count - 1] == lowest + count - 1) {
    for (; slot + Lanes <= count; slot += Lanes)
      function([&](int k) { return lowest + slot + k; }, slot);
  }
  // Padding lanes repeat the last member, so they store the same values again.
  for (; slot < count; slot += Lanes) function([&](int k) { return members[slot + k]; }, slot);
}

// A coordinate, put back into the box if that is periodic.
template <class R>
R wrapped(const R& x, const PeriodicBox& box, int axis) {
  return mul_add(floor((x - box.low[axis]) * box.per_period[axis]), -box.length[axis], x);
}

}  // namespace ellipsoids::ISA
