// The loops over a flat list of pairs of one kind, for any evaluator.
#pragma once

#include <type_traits>

#include "evaluator.h"
#include "neighbour_sum.h"
#include "poses.h"

namespace ellipsoids::ISA {

// Pairs are gathered, evaluated and scattered a block at a time: short loops keep the CPU busy, and
// one word says which pairs of a block interact.
constexpr int kPairBlock = 64;

inline uint64_t first_bits(int count) {
  return count >= kPairBlock ? ~uint64_t{0} : (uint64_t{1} << count) - 1;
}

// A loop over pairs skips most rows of an array, and the CPU does not foresee which it will need.
// Where they no longer fit in the cache, it asks for those of the block after the next.
template <class Row>
void prefetch_pairs(const Poses& poses, const PairList& pairs, int first, const Row* rows) {
  first += 2 * kPairBlock;
  if (poses.count <= kParticlesInCache || first + kPairBlock > pairs.count) return;
  for (int k = first; k < first + kPairBlock; ++k) {
    prefetch_line(rows + pairs.i[k]);
    prefetch_line(rows + pairs.j[k]);
  }
}

// The batches of lanes in one block, from the pairs' poses to their contact.
template <class Evaluator, class R, int Dim>
struct PairBlock {
  static constexpr int kBatches = kPairBlock / R::kCount;
  PairGeometry<R, Dim> pair[kBatches];
  decltype(static_cast<Evaluator*>(nullptr)->contact(pair[0])) contact[kBatches];
  int batches;

  void load(const Evaluator& k, const Poses& poses, const PairList& pairs, int first) {
    const int count = pairs.count - first, *i = pairs.i + first, *j = pairs.j + first;
    using T = typename R::Scalar;
    prefetch_pairs(poses, pairs, first, static_cast<T(*)[kPoseFields<T, Dim>]>(poses.current));
    batches = count < kPairBlock ? padded(count) / R::kCount : kBatches;
    for (int b = 0; b < batches; ++b) {
      pair[b] = gather_pairs<R, Dim>(poses, i + b * R::kCount, j + b * R::kCount);
    }
    for (int b = 0; b < batches; ++b) contact[b] = k.contact(pair[b]);
  }

  template <class Test>
  uint64_t bits_where(Test test) const {
    uint64_t bits = 0;
    for (int b = 0; b < batches; ++b) bits |= uint64_t{test(b)} << (b * R::kCount);
    return bits;
  }
};

// The loops copy their arguments, so that the compiler knows that no store changes them.
template <class Evaluator, class T, int Dim>
[[gnu::flatten]] int prune(const void* evaluator, const Poses& buffers, double margin,
                           const PairList& from, const PairList& to) {
  const Evaluator k = *static_cast<const Evaluator*>(evaluator);
  const Poses poses = buffers;
  const PairList pairs = from, kept = to;
  using Indices = Lanes<int32_t, kPadding>;
  PairBlock<Evaluator, Batch<T>, Dim> block;
  int kept_count = 0;
  for (int first = 0; first < pairs.count; first += kPairBlock) {
    block.load(k, poses, pairs, first);
    const uint64_t far =
        block.bits_where([&](int b) { return k.farther_than(margin, block.contact[b]); });
    const uint64_t near = ~far & first_bits(pairs.count - first);
    for (int slot = 0; slot < kPairBlock && first + slot < pairs.count; slot += kPadding) {
      store_where(near >> slot, Indices::load(pairs.i + first + slot), kept.i + kept_count);
      kept_count +=
          store_where(near >> slot, Indices::load(pairs.j + first + slot), kept.j + kept_count);
    }
  }
  return kept_count;
}

// A row per pair, ordered so that x and y are added to LAMMPS's arrays in one operation.
template <class T, int Dim>
struct ForceRows {
  // 2D: fx fy ti tj.  3D: fx fy, ti_x ti_y, tj_x tj_y, ti_z tj_z, fz and padding.
  static constexpr int kFields = Dim == 2 ? 4 : 12;
  static constexpr int kTorquesZ = Dim == 2 ? 2 : 6;

  T rows[kPairBlock][kFields];

  template <class R>
  void store(const Forces<R, Dim>& result, int slot) {
    const auto& [f, ti, tj] = result;
    const auto row = [&](int k) { return rows[slot + k]; };
    if constexpr (Dim == 2) {
      store_rows(row, {f[0], f[1], ti[0], tj[0]});
    } else {
      store_rows(row,
                 {f[0], f[1], ti[0], ti[1], tj[0], tj[1], ti[2], tj[2], f[2], f[2], f[2], f[2]});
    }
  }

  void scatter(long slot, IndexPair pair, const Particles& particles) const {
    const T* row = rows[slot];
    const auto add_xy = [](double* vector, reg::Two term) {
      const reg::Two sum = reg::load_two(vector) + term;
      __builtin_memcpy(vector, &sum, sizeof sum);
    };
    const reg::Two force = reg::load_two(row), torques_z = reg::load_two(row + kTorquesZ);
    add_xy(particles.force[pair.i], force);
    add_xy(particles.force[pair.j], -force);
    particles.torque[pair.i][2] += torques_z[0];
    particles.torque[pair.j][2] += torques_z[1];
    if constexpr (Dim == 3) {
      add_xy(particles.torque[pair.i], reg::load_two(row + 2));
      add_xy(particles.torque[pair.j], reg::load_two(row + 4));
      particles.force[pair.i][2] += row[8];
      particles.force[pair.j][2] -= row[8];
    }
  }

  void report(long slot, IndexPair pair, double energy, const PairObserver& observer) const {
    double force_i[3] = {rows[slot][0], rows[slot][1], 0};
    if constexpr (Dim == 3) force_i[2] = rows[slot][8];
    observer.observe(observer.context, pair, energy, force_i);
  }
};

template <class Evaluator, class T, int Dim>
[[gnu::flatten]] PairOutcome interact(const void* evaluator, const Poses& buffers,
                                      const PairList& list, const Particles& arrays,
                                      const PairObserver* observer) {
  const Evaluator k = *static_cast<const Evaluator*>(evaluator);
  const Poses poses = buffers;
  const PairList pairs = list;
  const Particles particles = arrays;
  // Below this, ρ⁻¹³ is about to overflow.
  constexpr T kSmallestRho = sizeof(T) == sizeof(float) ? 0.01 : 1e-10;
  using R = Batch<T>;
  PairBlock<Evaluator, R, Dim> block;
  decltype(k.separation(block.pair[0], block.contact[0])) gap[block.kBatches];
  Repulsion<R> u[block.kBatches];
  alignas(64) ForceRows<T, Dim> rows;
  PairOutcome outcome;

  for (int first = 0; first < pairs.count; first += kPairBlock) {
    const auto pair_in = [&](long slot) {
      return IndexPair{pairs.i[first + slot], pairs.j[first + slot]};
    };
    block.load(k, poses, pairs, first);
    prefetch_pairs(poses, pairs, first, particles.force);
    prefetch_pairs(poses, pairs, first, particles.torque);
    for (int b = 0; b < block.batches; ++b) gap[b] = k.separation(block.pair[b], block.contact[b]);
    const uint64_t listed = first_bits(pairs.count - first);
    const uint64_t valid = block.bits_where([&](int b) { return below(kSmallestRho, gap[b].rho); });
    const uint64_t interacting =
        listed & valid & block.bits_where([&](int b) { return below(gap[b].rho, T(kWcaCutoff)); });
    if (listed & ~valid) outcome.overlapping = first + __builtin_ctzll(listed & ~valid);
    outcome.interacting += __builtin_popcountll(interacting);

    for (int b = 0; b < block.batches; ++b) {
      u[b] = k.potential(block.pair[b], block.contact[b], gap[b].rho);
    }
    for (int b = 0; b < block.batches; ++b) {
      rows.store(k.forces(block.pair[b], block.contact[b], gap[b], u[b]), b * R::kCount);
    }
    for (uint64_t rest = particles.force ? interacting : 0; rest; rest &= rest - 1) {
      const unsigned slot = __builtin_ctzll(rest);
      rows.scatter(slot, pair_in(slot), particles);
    }
    for (uint64_t rest = observer ? interacting : 0; rest; rest &= rest - 1) {
      const unsigned slot = __builtin_ctzll(rest);
      rows.report(slot, pair_in(slot), u[slot / R::kCount].energy[slot % R::kCount], *observer);
    }
  }
  return outcome;
}

template <int Dim>
[[gnu::flatten]] PairOutcome add_up(const void* evaluator, const Poses& buffers,
                                    const PairList& list, const Particles&, const PairObserver*) {
  const NeighbourSum k = *static_cast<const NeighbourSum*>(evaluator);
  const Poses poses = buffers;
  const PairList pairs = list;
  using R = Batch<float>;
  const R range2 = k.extent.cutoff * k.extent.cutoff;
  PairBlock<NeighbourSum, R, Dim> block;
  alignas(64) int32_t torques[kAxes<Dim>][kPairBlock];
  PairOutcome outcome;

  for (int first = 0; first < pairs.count; first += kPairBlock) {
    block.load(k, poses, pairs, first);
    const uint64_t near = first_bits(pairs.count - first) &
                          block.bits_where([&](int b) { return below(block.contact[b], range2); });
    outcome.interacting += __builtin_popcountll(near);
    const auto for_near_pairs = [&](auto add) {
      for (uint64_t rest = near; rest; rest &= rest - 1) {
        const unsigned slot = __builtin_ctzll(rest);
        const long i = pairs.i[first + slot], j = pairs.j[first + slot];
        if (!k.mask || (k.mask[i] & k.mask[j] & k.group_bit)) add(slot, i, j);
      }
    };

    if (k.term == NeighbourSum::Term::kWeight) {
      for_near_pairs([&](unsigned, long i, long j) {
        k.sums[i] += k.weight_of_type[k.type[j]];
        k.sums[j] += k.weight_of_type[k.type[i]];
      });
      continue;
    }
    for (int b = 0; b < block.batches; ++b) {
      const auto& [d, u_i, u_j] = block.pair[b];
      auto torque = cross(u_i, u_j);
      if (k.term == NeighbourSum::Term::kNematic) torque = (2 * dot(u_i, u_j)) * torque;
      for (int c = 0; c < kAxes<Dim>; ++c) {
        // Floats between 4 and 8 are kTorqueUnit apart.
        const auto units = bit_cast<int32_t>(torque[c] + 6) - bit_cast<int32_t>(R(6));
        units.store(torques[c] + b * R::kCount);
      }
    }
    for_near_pairs([&](unsigned slot, long i, long j) {
      for (int c = 0; c < kAxes<Dim>; ++c) {
        k.sums[kAxes<Dim> * i + c] += torques[c][slot];
        k.sums[kAxes<Dim> * j + c] -= torques[c][slot];
      }
    });
  }
  return outcome;
}

template <class Evaluator, class T, int Dim>
constexpr PairLoops loops_of() {
  if constexpr (!std::is_same_v<Evaluator, NeighbourSum>) {
    return {prune<Evaluator, T, Dim>, interact<Evaluator, T, Dim>};
  } else if constexpr (std::is_same_v<T, float>) {
    return {prune<Evaluator, T, Dim>, add_up<Dim>};
  } else {
    return {};
  }
}

}  // namespace ellipsoids::ISA
