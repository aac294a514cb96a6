// The few register operations that GCC's vector types cannot express, for AVX2 with FMA.
#pragma once

#include <immintrin.h>

namespace ellipsoids::ISA::reg {

inline Floats sqrt(Floats x) {
  return _mm256_sqrt_ps(x);
}
inline Doubles sqrt(Doubles x) {
  return _mm256_sqrt_pd(x);
}

inline Doubles floor(Doubles x) {
  return _mm256_floor_pd(x);
}

inline Floats mul_add(Floats a, Floats b, Floats c) {
  return _mm256_fmadd_ps(a, b, c);
}
inline Doubles mul_add(Doubles a, Doubles b, Doubles c) {
  return _mm256_fmadd_pd(a, b, c);
}

template <class Register>
unsigned below(Register a, Register b) {
  if constexpr (sizeof(a[0]) == 4) return _mm256_movemask_ps((Floats)(a < b));
  return _mm256_movemask_pd((Doubles)(a < b));
}

inline Integers compress(Integers values, unsigned bits) {
  static constexpr SetLanes<8> kSetLanes;
  const __m256i lanes = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i*)kSetLanes.of[bits]));
  return (Integers)_mm256_permutevar8x32_epi32((__m256i)values, lanes);
}

inline void multiply_wide(Words x, uint32_t factor, Words& high, Words& low) {
  const __m256i wide_factor = _mm256_set1_epi64x(factor);
  const auto first = (Floats)_mm256_mul_epu32(_mm256_shuffle_epi32((__m256i)x, 0x50), wide_factor);
  const auto second = (Floats)_mm256_mul_epu32(_mm256_shuffle_epi32((__m256i)x, 0xFA), wide_factor);
  high = (Words)_mm256_shuffle_ps(first, second, 0xDD);
  low = (Words)_mm256_shuffle_ps(first, second, 0x88);
}

inline Doubles load_widened(const float* from) {
  return _mm256_cvtps_pd(_mm_loadu_ps(from));
}

inline Two load_two(const float* from) {
  return _mm_cvtps_pd((__m128)_mm_loadl_epi64((const __m128i*)from));
}

inline Floats narrow(Doubles first, Doubles second) {
  return _mm256_insertf128_ps(_mm256_castps128_ps256(_mm256_cvtpd_ps(first)),
                              _mm256_cvtpd_ps(second), 1);
}

inline Floats low_words(Doubles first, Doubles second) {
  const __m256 mixed = _mm256_shuffle_ps((Floats)first, (Floats)second, 0x88);
  return (Floats)_mm256_permute4x64_pd((Doubles)mixed, 0xD8);
}

// A blend runs on more execution ports than an insertion.
inline Floats load_halves(const void* low, const void* high) {
  return _mm256_blend_ps(_mm256_castps128_ps256(_mm_loadu_ps((const float*)low)),
                         _mm256_broadcast_ps((const __m128*)high), 0xF0);
}

inline void store_halves(Floats value, void* low, void* high) {
  _mm_storeu_ps((float*)low, _mm256_castps256_ps128(value));
  _mm_storeu_ps((float*)high, _mm256_extractf128_ps(value, 1));
}

// Transposes the square block in each half of the registers.
inline void transpose(Doubles (&m)[2]) {
  const Doubles first = _mm256_unpacklo_pd(m[0], m[1]);
  m[1] = _mm256_unpackhi_pd(m[0], m[1]);
  m[0] = first;
}

inline void transpose(Floats (&m)[4]) {
  const __m256 a = _mm256_shuffle_ps(m[0], m[1], 0x44), b = _mm256_shuffle_ps(m[0], m[1], 0xEE);
  const __m256 c = _mm256_shuffle_ps(m[2], m[3], 0x44), d = _mm256_shuffle_ps(m[2], m[3], 0xEE);
  m[0] = _mm256_shuffle_ps(a, c, 0x88);
  m[1] = _mm256_shuffle_ps(a, c, 0xDD);
  m[2] = _mm256_shuffle_ps(b, d, 0x88);
  m[3] = _mm256_shuffle_ps(b, d, 0xDD);
}

template <class Register, int Count, class Address>
void load_columns(Address row, Register (&columns)[Count]) {
  for (int k = 0; k < Count; ++k) columns[k] = (Register)load_halves(row(k), row(k + Count));
  transpose(columns);
}

template <class Register, int Count, class Address>
void store_columns(Address row, Register (&columns)[Count]) {
  transpose(columns);
  for (int k = 0; k < Count; ++k) store_halves((Floats)columns[k], row(k), row(k + Count));
}

}  // namespace ellipsoids::ISA::reg
