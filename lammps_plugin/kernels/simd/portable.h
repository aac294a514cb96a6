// The few register operations that GCC's vector types cannot express, lane by lane for any CPU.
// The header of every other instruction set defines the same ones.
#pragma once

namespace ellipsoids::ISA::reg {

inline Floats sqrt(Floats x) {
  for (int k = 0; k < 4; ++k) x[k] = __builtin_sqrtf(x[k]);
  return x;
}

inline Doubles sqrt(Doubles x) {
  return Doubles{__builtin_sqrt(x[0]), __builtin_sqrt(x[1])};
}

inline Doubles floor(Doubles x) {
  return Doubles{__builtin_floor(x[0]), __builtin_floor(x[1])};
}

template <class Register>
Register mul_add(Register a, Register b, Register c) {
  return a * b + c;
}

// Bit k is set where a < b in lane k.
template <class Register>
unsigned below(Register a, Register b) {
  const auto mask = a < b;
  unsigned result = 0;
  for (unsigned k = 0; k < sizeof(mask) / sizeof(mask[0]); ++k) result |= mask[k] & (1U << k);
  return result;
}

// The lanes whose bits are set come first, in their order. The rest hold anything.
inline Integers compress(Integers values, unsigned bits) {
  static constexpr SetLanes<4> kSetLanes;
  const uint8_t* lanes = kSetLanes.of[bits];
  return Integers{values[lanes[0]], values[lanes[1]], values[lanes[2]], values[lanes[3]]};
}

inline void multiply_wide(Words x, uint32_t factor, Words& high, Words& low) {
  for (int k = 0; k < 4; ++k) {
    const uint64_t product = uint64_t{x[k]} * factor;
    high[k] = product >> 32;
    low[k] = product;
  }
}

inline Doubles load_widened(const float* from) {
  return Doubles{from[0], from[1]};
}

inline Two load_two(const float* from) {
  return load_widened(from);
}

inline Floats narrow(Doubles first, Doubles second) {
  return Floats{float(first[0]), float(first[1]), float(second[0]), float(second[1])};
}

// The low 32 bits of each double, unchanged.
inline Floats low_words(Doubles first, Doubles second) {
  using Longs = Register<uint64_t>;
  const auto a = (Longs)first, b = (Longs)second;
  return (Floats)Words{uint32_t(a[0]), uint32_t(a[1]), uint32_t(b[0]), uint32_t(b[1])};
}

// Lane k of the columns takes the 16 bytes at row(k).
template <class Register, int Count, class Address>
void load_columns(Address row, Register (&columns)[Count]) {
  for (int k = 0; k < Count; ++k) {
    Register values;
    __builtin_memcpy(&values, row(k), sizeof values);
    for (int column = 0; column < Count; ++column) columns[column][k] = values[column];
  }
}

template <class Register, int Count, class Address>
void store_columns(Address row, Register (&columns)[Count]) {
  for (int k = 0; k < Count; ++k) {
    Register values;
    for (int column = 0; column < Count; ++column) values[column] = columns[column][k];
    __builtin_memcpy(row(k), &values, sizeof values);
  }
}

}  // namespace ellipsoids::ISA::reg
