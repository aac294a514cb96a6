// The few register operations that GCC's vector types cannot express, for 64-bit ARM.
#pragma once

#include <arm_neon.h>

namespace ellipsoids::ISA::reg {

inline Floats sqrt(Floats x) {
  return (Floats)vsqrtq_f32((float32x4_t)x);
}
inline Doubles sqrt(Doubles x) {
  return (Doubles)vsqrtq_f64((float64x2_t)x);
}

inline Doubles floor(Doubles x) {
  return (Doubles)vrndmq_f64((float64x2_t)x);
}

inline Floats mul_add(Floats a, Floats b, Floats c) {
  return (Floats)vfmaq_f32((float32x4_t)c, (float32x4_t)a, (float32x4_t)b);
}
inline Doubles mul_add(Doubles a, Doubles b, Doubles c) {
  return (Doubles)vfmaq_f64((float64x2_t)c, (float64x2_t)a, (float64x2_t)b);
}

template <class Register>
unsigned below(Register a, Register b) {
  if constexpr (sizeof(a[0]) == 4) return vaddvq_u32((uint32x4_t)(a < b) & uint32x4_t{1, 2, 4, 8});
  return vaddvq_u64((uint64x2_t)(a < b) & uint64x2_t{1, 2});
}

inline Integers compress(Integers values, unsigned bits) {
  static constexpr SetLanes<4> kSetLanes;
  const uint32x4_t lanes = vmovl_u16(vget_low_u16(vmovl_u8(vld1_u8(kSetLanes.of[bits]))));
  return (Integers)vqtbl1q_u8((uint8x16_t)values, (uint8x16_t)(lanes * 0x04040404 + 0x03020100));
}

inline void multiply_wide(Words x, uint32_t factor, Words& high, Words& low) {
  const auto first = (uint32x4_t)vmull_n_u32(vget_low_u32((uint32x4_t)x), factor);
  const auto second = (uint32x4_t)vmull_high_n_u32((uint32x4_t)x, factor);
  high = (Words)vuzp2q_u32(first, second);
  low = (Words)vuzp1q_u32(first, second);
}

inline Doubles load_widened(const float* from) {
  return (Doubles)vcvt_f64_f32(vld1_f32(from));
}

inline Two load_two(const float* from) {
  return load_widened(from);
}

inline Floats narrow(Doubles first, Doubles second) {
  return (Floats)vcvt_high_f32_f64(vcvt_f32_f64((float64x2_t)first), (float64x2_t)second);
}

inline Floats low_words(Doubles first, Doubles second) {
  return (Floats)vuzp1q_u32((uint32x4_t)first, (uint32x4_t)second);
}

inline void transpose(Doubles (&m)[2]) {
  const auto a = (float64x2_t)m[0], b = (float64x2_t)m[1];
  m[0] = (Doubles)vtrn1q_f64(a, b);
  m[1] = (Doubles)vtrn2q_f64(a, b);
}

inline void transpose(Floats (&m)[4]) {
  const float32x4x2_t even = vzipq_f32((float32x4_t)m[0], (float32x4_t)m[2]);
  const float32x4x2_t odd = vzipq_f32((float32x4_t)m[1], (float32x4_t)m[3]);
  for (int half = 0; half < 2; ++half) {
    m[2 * half] = (Floats)vzip1q_f32(even.val[half], odd.val[half]);
    m[2 * half + 1] = (Floats)vzip2q_f32(even.val[half], odd.val[half]);
  }
}

template <class Register, int Count, class Address>
void load_columns(Address row, Register (&columns)[Count]) {
  for (int k = 0; k < Count; ++k) __builtin_memcpy(&columns[k], row(k), sizeof(Register));
  transpose(columns);
}

template <class Register, int Count, class Address>
void store_columns(Address row, Register (&columns)[Count]) {
  transpose(columns);
  for (int k = 0; k < Count; ++k) __builtin_memcpy(row(k), &columns[k], sizeof(Register));
}

}  // namespace ellipsoids::ISA::reg
