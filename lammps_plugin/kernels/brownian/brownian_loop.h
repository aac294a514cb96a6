// Advances a list of particles by one Brownian step.
#pragma once

#include "brownian.h"
#include "brownian_batches.h"
#include "kernels/simd/rows.h"
#include "kernels/variables/variable_loops.h"
#include "noise.h"

namespace ellipsoids::ISA {

template <int Dim>
using NoiseBlock = float[2 * Dim][kBlock];

// Step n of a run with M substeps spans the steps (n − 1) M + 1 to n M of a run with none.
template <int Dim>
void draw_path_noise(const PhiloxKeys& keys, uint64_t step, int substeps, const uint32_t* ids,
                     int count, NoiseBlock<Dim>& noise) {
  draw_noise(keys, step * substeps, ids, count, noise);
  if (substeps == 1) return;
  using R = Batch<float>;
  alignas(64) NoiseBlock<Dim> earlier;
  for (int back = 1; back < substeps; ++back) {
    draw_noise(keys, step * substeps - back, ids, count, earlier);
    const R scale = back == substeps - 1 ? 1 / __builtin_sqrtf(substeps) : 1;
    for (int c = 0; c < 2 * Dim; ++c) {
      for (int k = 0; k < count; k += R::kCount) {
        (scale * (R::load(noise[c] + k) + R::load(earlier[c] + k))).store(noise[c] + k);
      }
    }
  }
}

// Leimkuhler–Matthews uses the mean of this step's noise and the next one's.
template <int Dim>
void draw_averaged_noise(const BrownianStep& step, const PhiloxKeys& keys, const uint32_t* ids,
                         int first, int count, NoiseBlock<Dim>& noise) {
  constexpr int kUsed = Dim + kAxes<Dim>;
  const auto carried = [&](int c) { return step.carried_noise + first * kUsed + c * count; };
  if (!step.carried_noise_is_current) {
    draw_path_noise<Dim>(keys, step.step, step.substeps, ids + first, count, noise);
    for (int c = 0; c < kUsed; ++c) __builtin_memcpy(carried(c), noise[c], count * sizeof(float));
  }
  draw_path_noise<Dim>(keys, step.step + 1, step.substeps, ids + first, count, noise);
  using R = Batch<float>;
  for (int c = 0; c < kUsed; ++c) {
    for (int k = 0; k < count; k += R::kCount) {
      const R next = R::load(noise[c] + k);
      (0.5F * (R::load(carried(c) + k) + next)).store(noise[c] + k);
      next.store(carried(c) + k);
    }
  }
}

template <class R, int Count>
Vec<R, Count> load_noise(const float (*components)[kBlock], int slot) {
  return Vec<R, Count>::from_axes([&](int c) {
    return R::from_parts(
        [&](int p) { return reg::load_widened(components[c] + slot + p * R::kPerPart); });
  });
}

// Moves one block of particles. `index(k)` is the particle in lane k of the batch that starts at
// `slot`. A batch in which a move is refused stays as it is.
template <int Dim, bool Guarded>
class BlockMover {
 public:
  using R = Batch<double>;

  BlockMover(const BrownianStep& step, const Particles& particles)
      : step_(step),
        particles_(particles),
        coefficients_(step),
        guard_(step),
        external_force_(Vec<R, Dim>::from_axes([&](int c) { return R(step.external_force[c]); })),
        external_torque_(step.external_torque),
        swim_(step.mobility_along * step.propulsion),
        rounder_(0x1.8p52 * step.grid),
        move_limit2_(step.largest.length * step.largest.length),
        turn_limit2_(step.largest.angle * step.largest.angle),
        kept_(step.memory * __builtin_sqrt(step.dt)),
        per_root_dt_(1 / __builtin_sqrt(step.dt)),
        cap_moves_(step.cap_moves),
        last_moves_(step.memory > 0 ? step.last_moves : nullptr) {
    for (int c = 0; c < 3; ++c) {
      has_flow_ = has_flow_ || step.advection.velocity[c] || step.advection.spin[c];
    }
  }

  void start_block(int first, int count) {
    first_ = first;
    count_ = count;
    propulsions_ = step_.propulsions ? step_.propulsions + first : nullptr;
  }

  // The rows of a batch that comes later. GCC drops a call that only prefetches, unless it is
  // inlined.
  [[gnu::always_inline]] void prefetch(const int* batch) const {
    // Rows that follow one another share their cache lines.
    const int stride = batch[R::kCount - 1] - batch[0] < R::kCount ? 2 : 1;
    for (int k = 0; k < R::kCount; k += stride) {
      const long i = batch[k];
      __builtin_prefetch(particles_.position + i);
      __builtin_prefetch(particles_.orientation + i);
      __builtin_prefetch(particles_.force + i);
      __builtin_prefetch(particles_.torque[i] + 2);
      if (last_moves_) __builtin_prefetch(last_move(i));
    }
  }

  template <class Index>
  void translate(Index index, int slot, const Vec<R, Dim>& noise) {
    const auto position = [&](int k) { return particles_.position[index(k)]; };
    const auto u =
        unit(load_vectors<R, Dim>([&](int k) { return particles_.orientation[index(k)]; }));
    auto force =
        load_vectors<R, Dim>([&](int k) { return particles_.force[index(k)]; }) + external_force_;
    R swim = swim_;
    if (propulsions_) swim = coefficients_.mobility_along * R::load(propulsions_ + slot);
    if constexpr (Guarded) {
      Axial<R, Dim> torque = load_torque(index);
      const R load2 = guard_.load2(coefficients_, u, force, swim, torque);
      if (!all_below(load2, 1)) {
        const R scale = if_below(1, load2, 1 / sqrt(load2), 1);
        force = scale * force;
        swim = scale * swim;
        torque = scale * torque;
        count_guarded(below(1, load2), slot);
      }
      for (int c = 0; c < kAxes<Dim>; ++c) torque[c].store(guarded_torque_[c] + slot);
    }
    Vec<R, Dim> move = translation(coefficients_, u, force, swim, noise);
    if (last_moves_) {
      const auto last = [&](int k) { return *last_move(index(k)); };
      move = mul_add(kept_, load_vectors<R, Dim>(last), move);
      store_vectors(last, per_root_dt_ * move);
    }
    if (has_flow_) add_flow(step_.advection.velocity, slot, move);
    R length2;
    if (!accept(index, move, move_limit2_, length2)) return;
    move = Vec<R, Dim>::from_axes([&](int c) { return (move[c] + rounder_) - rounder_; });
    store_vectors(position, load_vectors<R, Dim>(position) + move);
  }

  template <class Index>
  void rotate(Index index, int slot, const Axial<R, Dim>& noise) {
    const auto orientation = [&](int k) { return particles_.orientation[index(k)]; };
    const auto guarded = [&](int c) { return R::load(guarded_torque_[c] + slot); };
    const auto axis = load_vectors<R, Dim>(orientation);
    const auto torque = Guarded ? Axial<R, Dim>::from_axes(guarded) : load_torque(index);
    auto turn = mul_add(coefficients_.mobility_turn, torque, coefficients_.spread_turn * noise);
    if (last_moves_) turn = with_last_turn(index, axis, turn);
    if (has_flow_) add_flow(step_.advection.spin + 3 - kAxes<Dim>, slot, turn);
    turn = normal_part<R, Dim>(turn, axis);
    R angle2;
    if (accept(index, turn, turn_limit2_, angle2))
      store_vectors(orientation, turned(axis, turn, angle2));
  }

  BrownianOutcome outcome() const { return {refused_, guarded_}; }

 private:
  using LastMove = double[Dim + kAxes<Dim>];

  LastMove* last_move(long i) const { return reinterpret_cast<LastMove*>(last_moves_) + i; }

  template <class Index>
  Axial<R, Dim> with_last_turn(Index index, const Vec<R, Dim>& axis, Axial<R, Dim> turn) const {
    const auto last = [&](int k) { return *last_move(index(k)) + kAxes<Dim> + Dim - 3; };
    turn = normal_part<R, Dim>(mul_add(kept_, load_axial<R, Dim>(last), turn), axis);
    const Axial<R, Dim> scaled = per_root_dt_ * turn;
    if constexpr (Dim == 3) {
      store_vectors(last, scaled);
    } else {
      for (int k = 0; k < R::kCount; ++k) last(k)[2] = scaled[0][k];
    }
    return turn;
  }

  template <int Count>
  void add_flow(const double* const* rates, int slot, Vec<R, Count>& change) const {
    for (int c = 0; c < Count; ++c) {
      if (rates[c]) change[c] = mul_add(R(step_.dt), R::load(rates[c] + first_ + slot), change[c]);
    }
  }

  template <class Index>
  Axial<R, Dim> load_torque(Index index) const {
    auto torque = load_axial<R, Dim>([&](int k) { return particles_.torque[index(k)]; });
    torque[kAxes<Dim> - 1] = torque[kAxes<Dim> - 1] + external_torque_;
    return torque;
  }

  // Padding lanes must not count: how many there are depends on the number of ranks.
  void count_guarded(unsigned lanes, int slot) {
    if (count_ - slot < R::kCount) lanes &= (1U << (count_ - slot)) - 1;
    guarded_ += __builtin_popcount(lanes);
  }

  template <class Index, class Vector>
  bool accept(Index index, Vector& change, const R& limit2, R& length2) {
    length2 = dot(change, change);
    if (all_below(length2, limit2)) return true;
    R bound = limit2;
    if (cap_moves_) {
      change = sqrt(limit2 / max(length2, limit2)) * change;
      length2 = dot(change, change);
      bound = __builtin_inf();
      if (all_below(length2, bound)) return true;
    }
    if (refused_ < 0) refused_ = index(__builtin_ctz(~below(length2, bound)));
    return false;
  }

  const BrownianStep& step_;
  const Particles particles_;
  const BrownianCoefficients<R, Dim> coefficients_;
  const Guard<R, Dim> guard_;
  const Vec<R, Dim> external_force_;
  const R external_torque_, swim_, rounder_, move_limit2_, turn_limit2_, kept_, per_root_dt_;
  const bool cap_moves_;
  double* const last_moves_;
  bool has_flow_ = false;
  const double* propulsions_ = nullptr;
  int first_ = 0, count_ = 0, refused_ = -1, guarded_ = 0;
  alignas(64) double guarded_torque_[kAxes<Dim>][Guarded ? kBlock : 1];
};

template <int Dim, bool Guarded>
[[gnu::flatten]] BrownianOutcome advance_with(const BrownianStep& step, const Members& members,
                                              const Particles& particles) {
  BlockMover<Dim, Guarded> mover(step, particles);
  using R = typename decltype(mover)::R;
  const PhiloxKeys keys(step.seed);
  alignas(64) NoiseBlock<Dim> noise = {};

  const bool outgrows_cache = members.count && members.index[members.count - 1] > kParticlesInCache;
  for_blocks(members, [&](int first, int count) {
    if (step.carried_noise) {
      draw_averaged_noise<Dim>(step, keys, members.ids, first, padded(count), noise);
    } else if (step.spread_along > 0 || step.spread_turn > 0) {
      draw_path_noise<Dim>(keys, step.step, step.substeps, members.ids + first, padded(count),
                           noise);
    }
    mover.start_block(first, count);
    for_batches<R::kCount>(members.index + first, count, [&](auto index, int slot) {
      const int later = first + slot + kBlock;
      if (later + R::kCount <= members.count && outgrows_cache)
        mover.prefetch(members.index + later);
      mover.translate(index, slot, load_noise<R, Dim>(noise, slot));
    });
    for_batches<R::kCount>(members.index + first, count, [&](auto index, int slot) {
      mover.rotate(index, slot, load_noise<R, kAxes<Dim>>(noise + Dim, slot));
    });
  });
  return mover.outcome();
}

template <int Dim>
BrownianOutcome advance(const BrownianStep& step, const Members& members,
                        const Particles& particles) {
  const bool is_guarded = step.guard.length > 0;
  return (is_guarded ? advance_with<Dim, true> : advance_with<Dim, false>)(step, members,
                                                                           particles);
}

template <int Dim>
constexpr BrownianKernels kBrownianKernels = {kVariableKernels<Dim>, advance<Dim>, choose_members};

}  // namespace ellipsoids::ISA
