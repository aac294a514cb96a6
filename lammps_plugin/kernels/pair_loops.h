// The loops over a flat list of pairs of one kind.
#pragma once

#include "gayberne_wca.h"
#include "poses.h"

namespace ellipsoids::ISA {

template <class T>
using PairLanes = Lanes<T, PAIR_BYTES / sizeof(T)>;

// Pairs are gathered, evaluated and scattered a block at a time: short loops keep the CPU busy, and
// one word says which pairs of a block interact.
constexpr int kPairBlock = 64;

inline uint64_t first_bits(int count) {
  return count >= kPairBlock ? ~uint64_t{0} : (uint64_t{1} << count) - 1;
}

// Calls test(geometry, slot) for the block that starts at `pairs`.
template <class R, int Dim, class Function>
void for_block(const Poses& poses, const IndexPair* pairs, int count, Function function) {
  PairGeometry<R, Dim> gathered[kPairBlock / R::kCount];
  const int batches = ((count < kPairBlock ? count : kPairBlock) + R::kCount - 1) / R::kCount;
  for (int b = 0; b < batches; ++b)
    gathered[b] = gather_pairs<R, Dim>(poses, pairs + b * R::kCount);
  for (int b = 0; b < batches; ++b) function(gathered[b], b * R::kCount);
}

template <class T, int Dim>
[[gnu::flatten]] int prune(const PairCoefficients& coefficients, const Poses& poses, double margin,
                           const IndexPair* pairs, int count, IndexPair* kept) {
  const PairCoefficients k = coefficients;
  const double reach = (kWcaCutoff - 1) * k.sigma0 + margin;
  int kept_count = 0;
  for (int first = 0; first < count; first += kPairBlock) {
    uint64_t far = 0;
    for_block<PairLanes<T>, Dim>(poses, pairs + first, count - first,
                                 [&](const auto& geometry, int slot) {
                                   far |= uint64_t{farther_than(reach, k, geometry)} << slot;
                                 });
    for (uint64_t near = ~far & first_bits(count - first); near; near &= near - 1) {
      kept[kept_count++] = pairs[first + __builtin_ctzll(near)];
    }
  }
  return kept_count;
}

template <class T, int Dim>
struct BlockOfInteractions {
  T energy[kPairBlock], force[Dim][kPairBlock];
  T torque_i[kAxes<Dim>][kPairBlock], torque_j[kAxes<Dim>][kPairBlock];

  template <class R>
  void store(const Interaction<R, Dim>& result, int slot) {
    result.energy.store(energy + slot);
    for (int c = 0; c < Dim; ++c) result.force_i[c].store(force[c] + slot);
    for (int c = 0; c < kAxes<Dim>; ++c) {
      result.torque_i[c].store(torque_i[c] + slot);
      result.torque_j[c].store(torque_j[c] + slot);
    }
  }

  void scatter(int slot, IndexPair pair, const Particles& particles) const {
    add(particles.force[pair.i], force, slot, 1);
    add(particles.force[pair.j], force, slot, -1);
    add(particles.torque[pair.i] + 3 - kAxes<Dim>, torque_i, slot, 1);
    add(particles.torque[pair.j] + 3 - kAxes<Dim>, torque_j, slot, 1);
  }

  void report(int slot, IndexPair pair, const PairObserver& observer) const {
    double force_i[3] = {};
    add(force_i, force, slot, 1);
    observer.observe(observer.context, pair, energy[slot], force_i);
  }

  template <int Count>
  static void add(double* sum, const T (&values)[Count][kPairBlock], int slot, double sign) {
    for (int c = 0; c < Count; ++c) sum[c] += sign * values[c][slot];
  }
};

template <class T, int Dim, bool PaperExponents>
[[gnu::flatten, gnu::noinline]] int interact_with(const PairCoefficients k, const Poses poses,
                                                  const IndexPair* pairs, int count,
                                                  const Particles particles,
                                                  const PairObserver* observer) {
  // Below this, ρ⁻¹³ is about to overflow.
  constexpr T kSmallestRho = sizeof(T) == sizeof(float) ? 0.01 : 1e-10;
  alignas(64) BlockOfInteractions<T, Dim> block;
  int overlapping = -1;
  for (int first = 0; first < count; first += kPairBlock) {
    uint64_t valid = 0, in_range = 0;
    for_block<PairLanes<T>, Dim>(poses, pairs + first, count - first,
                                 [&](const auto& geometry, int slot) {
                                   const auto result = gayberne_wca<PaperExponents>(k, geometry);
                                   valid |= uint64_t{below(kSmallestRho, result.rho)} << slot;
                                   in_range |= uint64_t{below(result.rho, T(kWcaCutoff))} << slot;
                                   block.store(result, slot);
                                 });
    const uint64_t listed = first_bits(count - first);
    if (listed & ~valid) overlapping = first + __builtin_ctzll(listed & ~valid);
    const auto for_interacting = [&](auto function) {
      for (uint64_t rest = listed & valid & in_range; rest; rest &= rest - 1) {
        const int slot = __builtin_ctzll(rest);
        function(slot, pairs[first + slot]);
      }
    };
    for_interacting([&](int slot, IndexPair pair) { block.scatter(slot, pair, particles); });
    if (observer)
      for_interacting([&](int slot, IndexPair pair) { block.report(slot, pair, *observer); });
  }
  return overlapping;
}

template <class T, int Dim>
int interact(const PairCoefficients& k, const Poses& poses, const IndexPair* pairs, int count,
             const Particles& particles, const PairObserver* observer) {
  const auto loop =
      k.nu == 1 && k.mu == 0 ? interact_with<T, Dim, true> : interact_with<T, Dim, false>;
  return loop(k, poses, pairs, count, particles, observer);
}

}  // namespace ellipsoids::ISA
