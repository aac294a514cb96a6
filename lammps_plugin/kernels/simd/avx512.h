// The few register operations that GCC's vector types cannot express, for AVX-512.
#pragma once

#include <immintrin.h>

namespace ellipsoids::ISA::reg {

inline Floats sqrt(Floats x) {
  return _mm512_sqrt_ps(x);
}
inline Doubles sqrt(Doubles x) {
  return _mm512_sqrt_pd(x);
}

inline Doubles floor(Doubles x) {
  return _mm512_floor_pd(x);
}

inline Floats mul_add(Floats a, Floats b, Floats c) {
  return _mm512_fmadd_ps(a, b, c);
}
inline Doubles mul_add(Doubles a, Doubles b, Doubles c) {
  return _mm512_fmadd_pd(a, b, c);
}

inline unsigned below(Floats a, Floats b) {
  return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
}
inline unsigned below(Doubles a, Doubles b) {
  return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
}
inline unsigned below(Integers a, Integers b) {
  return _mm512_cmplt_epi32_mask((__m512i)a, (__m512i)b);
}
inline unsigned below(Words a, Words b) {
  return _mm512_cmplt_epu32_mask((__m512i)a, (__m512i)b);
}

inline Integers compress(Integers values, unsigned bits) {
  return (Integers)_mm512_mask_compress_epi32((__m512i)values, bits, (__m512i)values);
}

inline void multiply_wide(Words x, uint32_t factor, Words& high, Words& low) {
  const __m512i wide_factor = _mm512_set1_epi64(factor);
  const __m512i even = _mm512_mul_epu32((__m512i)x, wide_factor);
  const __m512i odd = _mm512_mul_epu32(_mm512_srli_epi64((__m512i)x, 32), wide_factor);
  high = (Words)_mm512_mask_shuffle_epi32(odd, 0x5555, even, _MM_PERM_CDAB);
  low = (Words)_mm512_mask_shuffle_epi32(even, 0xAAAA, odd, _MM_PERM_CDAB);
}

inline Doubles load_widened(const float* from) {
  return _mm512_cvtps_pd(_mm256_loadu_ps(from));
}

inline Two load_two(const float* from) {
  return _mm_cvtps_pd((__m128)_mm_loadl_epi64((const __m128i*)from));
}

inline Floats narrow(Doubles first, Doubles second) {
  return _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps(first)), _mm512_cvtpd_ps(second),
                            1);
}

inline Floats low_words(Doubles first, Doubles second) {
  const Integers even = {0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
  return _mm512_permutex2var_ps((Floats)first, (__m512i)even, (Floats)second);
}

// Transposes the square block in each quarter of the registers.
inline void transpose(Doubles (&m)[2]) {
  const Doubles first = _mm512_unpacklo_pd(m[0], m[1]);
  m[1] = _mm512_unpackhi_pd(m[0], m[1]);
  m[0] = first;
}

inline void transpose(Floats (&m)[4]) {
  const __m512 a = _mm512_shuffle_ps(m[0], m[1], 0x44), b = _mm512_shuffle_ps(m[0], m[1], 0xEE);
  const __m512 c = _mm512_shuffle_ps(m[2], m[3], 0x44), d = _mm512_shuffle_ps(m[2], m[3], 0xEE);
  m[0] = _mm512_shuffle_ps(a, c, 0x88);
  m[1] = _mm512_shuffle_ps(a, c, 0xDD);
  m[2] = _mm512_shuffle_ps(b, d, 0x88);
  m[3] = _mm512_shuffle_ps(b, d, 0xDD);
}

template <class Register, int Count, class Address>
void load_columns(Address row, Register (&columns)[Count]) {
  for (int k = 0; k < Count; ++k) {
    const auto quarter = [&](int q) { return _mm_loadu_ps((const float*)row(k + q * Count)); };
    __m512 rows = _mm512_castps128_ps512(quarter(0));
    rows = _mm512_mask_broadcast_f32x4(rows, 0x00F0, quarter(1));
    rows = _mm512_mask_broadcast_f32x4(rows, 0x0F00, quarter(2));
    columns[k] = (Register)_mm512_mask_broadcast_f32x4(rows, 0xF000, quarter(3));
  }
  transpose(columns);
}

template <class Register, int Count, class Address>
void store_columns(Address row, Register (&columns)[Count]) {
  transpose(columns);
  for (int k = 0; k < Count; ++k) {
    const auto rows = (Floats)columns[k];
    _mm_storeu_ps((float*)row(k), _mm512_castps512_ps128(rows));
    _mm_storeu_ps((float*)row(k + Count), _mm512_extractf32x4_ps(rows, 1));
    _mm_storeu_ps((float*)row(k + 2 * Count), _mm512_extractf32x4_ps(rows, 2));
    _mm_storeu_ps((float*)row(k + 3 * Count), _mm512_extractf32x4_ps(rows, 3));
  }
}

}  // namespace ellipsoids::ISA::reg
