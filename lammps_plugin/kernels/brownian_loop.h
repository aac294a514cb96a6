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
void draw_averaged_noise(const BrownianStep& step, int first, int count, NoiseBlock<Dim>& noise) {
  constexpr int kUsed = Dim + kAxes<Dim>;
  const auto carried = [&](int c) { return step.carried_noise + first * kUsed + c * count; };
  if (!step.carried_noise_is_current) {
    draw_noise(step.seed, step.step, step.ids + first, count, noise);
    for (int c = 0; c < kUsed; ++c) __builtin_memcpy(carried(c), noise[c], count * sizeof(float));
  }
  draw_noise(step.seed, step.step + 1, step.ids + first, count, noise);
  using R = Lanes<float, kPadding>;
  for (int c = 0; c < kUsed; ++c) {
    for (int k = 0; k < count; k += R::kCount) {
      const R next = R::load(noise[c] + k);
      (0.5F * (R::load(carried(c) + k) + next)).store(noise[c] + k);
      next.store(carried(c) + k);
    }
  }
}

// Moves the particles index(0), index(1), … and returns the lanes that it refused, as bits.
template <int Dim, class R, class Index>
unsigned advance_lanes(const BrownianStep& step, const Particles& particles, Index index,
                       const NoiseBlock<Dim>& noise, int slot, R& longest2) {
  using Vector = Vec<R, Dim>;
  using Rotation = Axial<R, Dim>;
  const auto position = [&](int k) { return particles.position[index(k)]; };
  const auto orientation = [&](int k) { return particles.orientation[index(k)]; };
  const auto torque_row = [&](int k) { return particles.torque[index(k)]; };
  const auto gaussian = [&](int c) {
    return R::from_parts(
        [&](int p) { return reg::load_widened(noise[c] + slot + p * R::kPerPart); });
  };

  const Vector axis = load_vectors<R, Dim>(orientation);
  const Vector u = inverse_length(dot(axis, axis)) * axis;
  const Vector force = load_vectors<R, Dim>([&](int k) { return particles.force[index(k)]; }) +
                       Vector::from_axes([&](int c) { return R(step.external_force[c]); });
  Vector move = translation(step, u, force, Vector::from_axes(gaussian));

  Rotation torque;
  if constexpr (Dim == 2) {
    torque[0] = load_z<R>(torque_row);
  } else {
    torque = load_vectors<R, Dim>(torque_row);
  }
  torque[kAxes<Dim> - 1] = torque[kAxes<Dim> - 1] + step.external_torque;
  Rotation turn = step.mobility_turn * torque +
                  step.spread_turn * Rotation::from_axes([&](int c) { return gaussian(Dim + c); });
  if constexpr (Dim == 3) turn = turn - dot(turn, u) * u;

  double longest = step.longest_move, largest = step.largest_turn;
  if (__builtin_expect(step.cap_moves, 0)) {
    move = capped(move, longest);
    turn = capped(turn, largest);
    longest = largest = __builtin_inf();
  }
  const R move2 = dot(move, move), angle2 = dot(turn, turn);
  const unsigned accepted = below(move2, longest * longest) & below(angle2, largest * largest);
  if (__builtin_expect(accepted != R::kAll, 0)) return ~accepted & R::kAll;

  longest2 = max(longest2, move2);
  const R rounder = 0x1.8p52 * step.grid;
  move = Vector::from_axes([&](int c) { return (move[c] + rounder) - rounder; });
  store_vectors(position, load_vectors<R, Dim>(position) + move);
  store_vectors(orientation, turned(axis, turn, angle2));
  return 0;
}

template <int Dim>
[[gnu::flatten]] BrownianOutcome advance(const BrownianStep& settings, const Particles& arrays) {
  using R = Lanes<double, UPDATE_LANES>;
  // Copies, so that the compiler knows that the stores below leave them alone.
  const BrownianStep step = settings;
  const Particles particles = arrays;
  alignas(64) NoiseBlock<Dim> noise = {};
  R longest2 = 0;
  int refused_particle = -1;

  for (int first = 0; first < step.count; first += kNoiseBlock) {
    const int count = step.count - first < kNoiseBlock ? step.count - first : kNoiseBlock;
    if (step.carried_noise) {
      draw_averaged_noise<Dim>(step, first, padded(count), noise);
    } else if (step.spread_turn > 0) {
      draw_noise(step.seed, step.step, step.ids + first, padded(count), noise);
    }
    // Padding lanes repeat the last particle, so they store the same values again.
    for (int slot = 0; slot < count; slot += R::kCount) {
      const int* members = step.members + first + slot;
      const long lowest = members[0];
      const unsigned refused =
          members[R::kCount - 1] == lowest + R::kCount - 1 && slot + R::kCount <= count
              ? advance_lanes<Dim>(
                    step, particles, [&](int k) { return lowest + k; }, noise, slot, longest2)
              : advance_lanes<Dim>(
                    step, particles, [&](int k) { return members[k]; }, noise, slot, longest2);
      if (refused) refused_particle = members[__builtin_ctz(refused)];
    }
  }
  return {__builtin_sqrt(longest2.largest()), refused_particle};
}

}  // namespace ellipsoids::ISA
