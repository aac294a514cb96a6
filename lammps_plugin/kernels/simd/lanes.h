// Lanes<T, N>: N numbers that take every operation together.
//
// A value spans several registers, so that the long chains of dependent operations in a formula
// overlap. A lane's result never depends on its place or on the other lanes.
// ISA names the namespace, which keeps the differently compiled copies apart.
#pragma once

#include <cstdint>

namespace ellipsoids::ISA::reg {
constexpr int kBytes = ISA_REGISTER_BYTES;

template <class T>
struct RegisterOf {
  typedef T type __attribute__((vector_size(kBytes)));
};
template <class T>
using Register = typename RegisterOf<T>::type;
using Floats = Register<float>;
using Doubles = Register<double>;
using Integers = Register<int32_t>;
using Words = Register<uint32_t>;
using Two = double __attribute__((vector_size(16)));

inline Two load_two(const double* from) {
  Two value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

// For each pattern of bits, the places of those that are set. compress() looks them up.
template <int Bits>
struct SetLanes {
  uint8_t of[1 << Bits][8] = {};

  constexpr SetLanes() {
    for (int bits = 0; bits < 1 << Bits; ++bits) {
      for (int lane = 0, count = 0; lane < Bits; ++lane) {
        if (bits >> lane & 1) of[bits][count++] = lane;
      }
    }
  }
};
}  // namespace ellipsoids::ISA::reg

#include ISA_HEADER

namespace ellipsoids::ISA {

template <class T, int N>
struct Lanes {
  using Scalar = T;
  using Register = reg::Register<T>;
  static constexpr int kCount = N;
  static constexpr int kPerPart = reg::kBytes / sizeof(T);
  static constexpr int kParts = N / kPerPart;
  static_assert(kParts * kPerPart == N && N <= 32, "whole registers, and a bit of a word per lane");

  Register part[kParts];

  Lanes() = default;
  Lanes(T value) {
    for (auto& p : part) p = value - Register{};
  }

  // Spelt out, or the compiler copies structures of lanes with memcpy, which is far slower.
  Lanes(const Lanes&) = default;
  Lanes& operator=(const Lanes& other) {  // NOLINT(bugprone-unhandled-self-assignment)
    for (int p = 0; p < kParts; ++p) part[p] = other.part[p];
    return *this;
  }

  T operator[](int lane) const { return part[lane / kPerPart][lane % kPerPart]; }

  template <class Function>
  static Lanes from_parts(Function make) {
    Lanes result;
    for (int p = 0; p < kParts; ++p) result.part[p] = make(p);
    return result;
  }

  static Lanes load(const T* from) {
    return from_parts([&](int p) {
      Register value;
      __builtin_memcpy(&value, from + p * kPerPart, sizeof value);
      return value;
    });
  }

  void store(T* to) const {
    for (int p = 0; p < kParts; ++p) {
      const Register value = part[p];
      __builtin_memcpy(to + p * kPerPart, &value, sizeof value);
    }
  }

#define ELLIPSOIDS_OPERATOR(OP)                                       \
  friend Lanes operator OP(const Lanes& a, const Lanes& b) {          \
    return from_parts([&](int p) { return a.part[p] OP b.part[p]; }); \
  }
  ELLIPSOIDS_OPERATOR(+)
  ELLIPSOIDS_OPERATOR(-)
  ELLIPSOIDS_OPERATOR(*)
  ELLIPSOIDS_OPERATOR(/)
  ELLIPSOIDS_OPERATOR(&)
  ELLIPSOIDS_OPERATOR(^)
#undef ELLIPSOIDS_OPERATOR

  friend Lanes operator-(const Lanes& a) {
    return from_parts([&](int p) { return -a.part[p]; });
  }

  // a b + c, rounded once where the instruction set can.
  friend Lanes mul_add(const Lanes& a, const Lanes& b, const Lanes& c) {
    return from_parts([&](int p) { return reg::mul_add(a.part[p], b.part[p], c.part[p]); });
  }

  friend Lanes operator<<(const Lanes& a, int by) {
    return from_parts([&](int p) { return a.part[p] << by; });
  }
  friend Lanes operator>>(const Lanes& a, int by) {
    return from_parts([&](int p) { return a.part[p] >> by; });
  }

  // Bit k is set where a < b in lane k; never for NaN.
  friend unsigned below(const Lanes& a, const Lanes& b) {
    unsigned result = 0;
    for (int p = 0; p < kParts; ++p) result |= reg::below(a.part[p], b.part[p]) << (p * kPerPart);
    return result;
  }

  friend bool all_below(const Lanes& a, const Lanes& b) {
    unsigned all = reg::below(a.part[0], b.part[0]);
    for (int p = 1; p < kParts; ++p) all &= reg::below(a.part[p], b.part[p]);
    return __builtin_expect(all == (1U << kPerPart) - 1, 1);
  }

  // `yes` where a < b, else `no`.
  friend Lanes if_below(const Lanes& a, const Lanes& b, const Lanes& yes, const Lanes& no) {
    return from_parts([&](int p) { return a.part[p] < b.part[p] ? yes.part[p] : no.part[p]; });
  }

  friend Lanes max(const Lanes& a, const Lanes& b) { return if_below(b, a, a, b); }
  friend Lanes min(const Lanes& a, const Lanes& b) { return if_below(a, b, a, b); }

  friend Lanes sqrt(const Lanes& a) {
    return from_parts([&](int p) { return reg::sqrt(a.part[p]); });
  }

  // For the rare steps that have no vector form.
  template <class Function>
  Lanes each(Function function) const {
    T values[N];
    store(values);
    for (T& value : values) value = function(value);
    return load(values);
  }

  T largest() const {
    T values[N], result = part[0][0];
    store(values);
    for (const T value : values) result = value > result ? value : result;
    return result;
  }
};

// What a loop takes at a time.
template <class T>
using Batch = Lanes<T, 2 * reg::kBytes / sizeof(T)>;

template <int N>
Lanes<double, N> floor(const Lanes<double, N>& x) {
  return Lanes<double, N>::from_parts([&](int p) { return reg::floor(x.part[p]); });
}

// Stores the lanes whose bits are set one after another, and returns their number. It may overwrite
// N places.
template <int N>
int store_where(unsigned bits, const Lanes<int32_t, N>& values, int32_t* to) {
  constexpr int kPerPart = Lanes<int32_t, N>::kPerPart;
  int count = 0;
  for (int p = 0; p < values.kParts; ++p) {
    const unsigned chosen = bits >> (p * kPerPart) & ((1U << kPerPart) - 1);
    const reg::Integers packed = reg::compress(values.part[p], chosen);
    __builtin_memcpy(to + count, &packed, sizeof packed);
    count += __builtin_popcount(chosen);
  }
  return count;
}

// The same bits as another type of the same size.
template <class To, class From, int N>
Lanes<To, N> bit_cast(const Lanes<From, N>& x) {
  return Lanes<To, N>::from_parts([&](int p) { return (reg::Register<To>)x.part[p]; });
}

template <int N>
Lanes<float, N> to_float(const Lanes<int32_t, N>& x) {
  return Lanes<float, N>::from_parts(
      [&](int p) { return __builtin_convertvector(x.part[p], reg::Floats); });
}

template <int N>
Lanes<float, N> to_float(const Lanes<double, N>& x) {
  return Lanes<float, N>::from_parts(
      [&](int p) { return reg::narrow(x.part[2 * p], x.part[2 * p + 1]); });
}

// The polynomial c0 + c1 x + c2 x² + …
template <class R, class... Rest>
R polynomial(const R& x, double c0, Rest... rest) {
  const R constant = static_cast<typename R::Scalar>(c0);
  if constexpr (sizeof...(rest) == 0) {
    return constant;
  } else {
    return mul_add(x, polynomial(x, rest...), constant);
  }
}

}  // namespace ellipsoids::ISA
