// Unit Gaussians as a pure function of seed, particle id and step.
//
// The bits come from Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC'11), with the seed as its key
// and (id, low and high word of the step, stream) as its counter. The Box–Muller transform turns
// each two words into two Gaussians in single precision; the tails reach 6.66.
#pragma once

#include "brownian_step.h"
#include "kernels/simd/lanes.h"

namespace ellipsoids::ISA {

struct PhiloxKeys {
  static constexpr int kRounds = 10;
  reg::Words key[kRounds][2];

  explicit PhiloxKeys(uint64_t seed) {
    for (uint32_t round = 0; round < kRounds; ++round) {
      key[round][0] = reg::Words{} + (uint32_t(seed) + round * 0x9E3779B9);
      key[round][1] = reg::Words{} + (uint32_t(seed >> 32) + round * 0xBB67AE85);
    }
  }
};

template <int N>
void philox(Lanes<uint32_t, N> (&counter)[4], const PhiloxKeys& keys) {
#pragma GCC unroll 10
  for (const auto& key : keys.key) {
    for (int p = 0; p < Lanes<uint32_t, N>::kParts; ++p) {
      reg::Words high[2], low[2];
      reg::multiply_wide(counter[0].part[p], 0xD2511F53, high[0], low[0]);
      reg::multiply_wide(counter[2].part[p], 0xCD9E8D57, high[1], low[1]);
      counter[0].part[p] = high[1] ^ (counter[1].part[p] ^ key[0]);
      counter[2].part[p] = high[0] ^ (counter[3].part[p] ^ key[1]);
      counter[1].part[p] = low[1];
      counter[3].part[p] = low[0];
    }
  }
}

// √(−2 ln u) for u = (⌊word/2⌋ + ½)/2³¹.
template <int N>
Lanes<float, N> gaussian_radius(const Lanes<uint32_t, N>& word) {
  using R = Lanes<float, N>;
  // u = 2^exponent × m with m in [√½, √2), and ln m = 2 artanh((m − 1)/(m + 1)).
  constexpr int32_t kBitsOfRootHalf = 0x3F3504F3;
  const auto offset =
      bit_cast<int32_t>(to_float(bit_cast<int32_t>(word >> 1)) + 0.5F) - kBitsOfRootHalf;
  const R minus_exponent = to_float(31 - (offset >> 23));
  const R m = bit_cast<float>((offset & 0x7FFFFF) + kBitsOfRootHalf);
  const R s = (m - 1.0F) / (m + 1.0F);
  return sqrt(
      mul_add(s, polynomial(s * s, -4.0, -4.0 / 3, -0.8, -4.0 / 7), 1.38629436F * minus_exponent));
}

template <int N>
void box_muller(const Lanes<float, N>& length, const Lanes<uint32_t, N>& angle_word, float* first,
                float* second) {
  using R = Lanes<float, N>;
  // Thirty bits give an angle within ±π/4. One more swaps sine and cosine, and one negates both.
  const R angle =
      to_float(bit_cast<int32_t>(angle_word << 2)) * float(0.78539816339744831 / 0x1p31);
  const R angle2 = angle * angle;
  const R sine = angle * polynomial(angle2, 1.0, -1.0 / 6, 1.0 / 120, -1.0 / 5040, 1.0 / 362880);
  const R cosine = polynomial(angle2, 1.0, -0.5, 1.0 / 24, -1.0 / 720, 1.0 / 40320);
  const auto swap = bit_cast<int32_t>(angle_word << 1);
  const auto sine_bits = bit_cast<int32_t>(sine), cosine_bits = bit_cast<int32_t>(cosine);
  const R radius = bit_cast<float>(bit_cast<uint32_t>(length) ^ (angle_word & 1U << 31));
  (radius * bit_cast<float>(if_below(swap, 0, sine_bits, cosine_bits))).store(first);
  (radius * bit_cast<float>(if_below(swap, 0, cosine_bits, sine_bits))).store(second);
}

// Fills noise[c][k] for k < count, a multiple of kPadding. Components is 4 or 6.
template <int Components, int Block>
[[gnu::flatten, gnu::noinline]] void draw_noise(const PhiloxKeys& keys, uint64_t step,
                                                const uint32_t* ids, int count,
                                                float (&noise)[Components][Block]) {
  using Words = Batch<uint32_t>;
  alignas(64) uint32_t words[(Components + 3) / 4 * 4][Block];
  for (int stream = 0; 4 * stream < Components; ++stream) {
    for (int k = 0; k < count; k += Words::kCount) {
      Words counter[4] = {Words::load(ids + k), uint32_t(step), uint32_t(step >> 32),
                          uint32_t(stream)};
      philox(counter, keys);
      for (int c = 0; c < 4; ++c) counter[c].store(words[4 * stream + c] + k);
    }
  }
  for (int c = 0; c < Components; c += 2) {
    for (int k = 0; k < count; k += Words::kCount) {
      gaussian_radius(Words::load(words[c] + k)).store(noise[c] + k);
    }
    for (int k = 0; k < count; k += Words::kCount) {
      box_muller(Batch<float>::load(noise[c] + k), Words::load(words[c + 1] + k), noise[c] + k,
                 noise[c + 1] + k);
    }
  }
}

[[gnu::flatten]] inline int choose_members(const RandomChoice& choice, const Members& members,
                                           Chosen* picked) {
  using Words = Batch<uint32_t>;
  const PhiloxKeys keys(choice.seed);
  const int32_t highest = choice.chance < 1 ? int32_t(choice.chance * 0x1p31) : INT32_MAX;
  int count = 0;
  for (int first = 0; first < members.count; first += Words::kCount) {
    Words counter[4] = {Words::load(members.ids + first), uint32_t(choice.step),
                        uint32_t(choice.step >> 32), choice.stream};
    philox(counter, keys);
    const auto uniforms = bit_cast<int32_t>(counter[0] >> 1);
    if (all_below(highest, uniforms)) continue;
    uint32_t words[4][Words::kCount];
    for (int c = 0; c < 4; ++c) counter[c].store(words[c]);
    for (int k = 0; k < Words::kCount && first + k < members.count; ++k) {
      if (int32_t(words[0][k] >> 1) > highest) continue;
      picked[count++] = {members.index[first + k],
                         {words[0][k], words[1][k], words[2][k], words[3][k]}};
    }
  }
  return count;
}

}  // namespace ellipsoids::ISA
