// Advances a list of particles by one Brownian step.
#pragma once

#include "brownian.h"
#include "noise.h"
#include "simd/rows.h"

namespace ellipsoids::ISA {

// Noise is drawn for this many particles at a time, which keeps it in the first-level cache.
constexpr int kNoiseBlock = 128;
template <int Dim>
using NoiseBlock = float[2 * Dim][kNoiseBlock];

// Leimkuhler–Matthews uses the mean of this step's noise and the next one's.
template <int Dim>
void draw_averaged_noise(const BrownianStep& step, const PhiloxKeys& keys, int first, int count,
                         NoiseBlock<Dim>& noise) {
  constexpr int kUsed = Dim + kAxes<Dim>;
  const auto carried = [&](int c) { return step.carried_noise + first * kUsed + c * count; };
  if (!step.carried_noise_is_current) {
    draw_noise(keys, step.step, step.ids + first, count, noise);
    for (int c = 0; c < kUsed; ++c) __builtin_memcpy(carried(c), noise[c], count * sizeof(float));
  }
  draw_noise(keys, step.step + 1, step.ids + first, count, noise);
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
Vec<R, Count> load_noise(const float (*components)[kNoiseBlock], int slot) {
  return Vec<R, Count>::from_axes([&](int c) {
    return R::from_parts(
        [&](int p) { return reg::load_widened(components[c] + slot + p * R::kPerPart); });
  });
}

// Moves one block of particles. `index(k)` is the particle in lane k of a batch. A batch in which a
// move is refused stays as it is.
template <int Dim, bool CapMoves>
class BlockMover {
 public:
  using R = Batch<double>;

  BlockMover(const BrownianStep& step, const Particles& particles)
      : particles_(particles),
        coefficients_(step),
        rounder_(0x1.8p52 * step.grid),
        move_limit2_(step.longest_move * step.longest_move),
        turn_limit2_(step.largest_turn * step.largest_turn) {}

  template <class Index>
  void translate(Index index, const Vec<R, Dim>& noise) {
    const auto position = [&](int k) { return particles_.position[index(k)]; };
    const auto axis = load_vectors<R, Dim>([&](int k) { return particles_.orientation[index(k)]; });
    const auto force = load_vectors<R, Dim>([&](int k) { return particles_.force[index(k)]; });
    Vec<R, Dim> move = translation(coefficients_, unit(axis), force, noise);
    R length2;
    if (!accept(index, move, move_limit2_, length2)) return;
    longest2_ = max(longest2_, length2);
    move = Vec<R, Dim>::from_axes([&](int c) { return (move[c] + rounder_) - rounder_; });
    store_vectors(position, load_vectors<R, Dim>(position) + move);
  }

  template <class Index>
  void rotate(Index index, const Axial<R, Dim>& noise) {
    const auto orientation = [&](int k) { return particles_.orientation[index(k)]; };
    const auto axis = load_vectors<R, Dim>(orientation);
    const auto torque = load_axial<R, Dim>([&](int k) { return particles_.torque[index(k)]; });
    Axial<R, Dim> turn = rotation(coefficients_, axis, torque, noise);
    R angle2;
    if (accept(index, turn, turn_limit2_, angle2))
      store_vectors(orientation, turned(axis, turn, angle2));
  }

  BrownianOutcome outcome() const { return {__builtin_sqrt(longest2_.largest()), refused_}; }

 private:
  template <class Index, class Vector>
  bool accept(Index index, Vector& change, const R& limit2, R& length2) {
    length2 = dot(change, change);
    if constexpr (CapMoves) {
      change = sqrt(limit2 / max(length2, limit2)) * change;
      length2 = dot(change, change);
    }
    const R limit = CapMoves ? R(__builtin_inf()) : limit2;
    if (all_below(length2, limit)) return true;
    if (refused_ < 0) refused_ = index(__builtin_ctz(~below(length2, limit)));
    return false;
  }

  const Particles particles_;
  const BrownianCoefficients<R, Dim> coefficients_;
  const R rounder_, move_limit2_, turn_limit2_;
  R longest2_ = 0;
  int refused_ = -1;
};

// Calls function(index, slot) for each batch of a block of members.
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

template <int Dim, bool CapMoves>
[[gnu::flatten]] BrownianOutcome advance_with(const BrownianStep& step,
                                              const Particles& particles) {
  BlockMover<Dim, CapMoves> mover(step, particles);
  using R = typename decltype(mover)::R;
  const PhiloxKeys keys(step.seed);
  alignas(64) NoiseBlock<Dim> noise = {};

  for (int first = 0; first < step.count; first += kNoiseBlock) {
    const int count = step.count - first < kNoiseBlock ? step.count - first : kNoiseBlock;
    if (step.carried_noise) {
      draw_averaged_noise<Dim>(step, keys, first, padded(count), noise);
    } else if (step.spread_turn > 0) {
      draw_noise(keys, step.step, step.ids + first, padded(count), noise);
    }
    for_batches<R::kCount>(step.members + first, count, [&](auto index, int slot) {
      mover.translate(index, load_noise<R, Dim>(noise, slot));
    });
    for_batches<R::kCount>(step.members + first, count, [&](auto index, int slot) {
      mover.rotate(index, load_noise<R, kAxes<Dim>>(noise + Dim, slot));
    });
  }
  return mover.outcome();
}

template <int Dim>
BrownianOutcome advance(const BrownianStep& step, const Particles& particles) {
  return (step.cap_moves ? advance_with<Dim, true> : advance_with<Dim, false>)(step, particles);
}

template <int Dim>
constexpr BrownianKernels kBrownianKernels = {advance<Dim>};

}  // namespace ellipsoids::ISA
