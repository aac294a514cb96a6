// Moves between memory with a row per particle and lanes with a particle each.
// `row(k)` is the address of lane k's row.
#pragma once

#include "lanes.h"
#include "vec.h"

namespace ellipsoids::ISA {

// Rows are moved 16 bytes at a time.
template <class T>
constexpr int kPerChunk = 16 / sizeof(T);

template <class R, int Count, class Address>
void load_rows(Address row, R (&columns)[Count]) {
  constexpr int kChunk = kPerChunk<typename R::Scalar>;
  for (int first = 0; first < Count; first += kChunk) {
    for (int p = 0; p < R::kParts; ++p) {
      typename R::Register chunk[kChunk];
      reg::load_columns([&](int k) { return row(p * R::kPerPart + k) + first; }, chunk);
      for (int c = 0; c < kChunk; ++c) columns[first + c].part[p] = chunk[c];
    }
  }
}

template <class R, int Count, class Address>
void store_rows(Address row, const R (&columns)[Count]) {
  constexpr int kChunk = kPerChunk<typename R::Scalar>;
  for (int first = 0; first < Count; first += kChunk) {
    for (int p = 0; p < R::kParts; ++p) {
      typename R::Register chunk[kChunk];
      for (int c = 0; c < kChunk; ++c) chunk[c] = columns[first + c].part[p];
      reg::store_columns([&](int k) { return row(p * R::kPerPart + k) + first; }, chunk);
    }
  }
}

// Wide registers read their rows out of order, which the CPU's own prefetching does not follow.
// Loops over more particles than the cache holds ask for the rows some way ahead.
constexpr int kParticlesInCache = 20000;

inline void prefetch_line(const void* address) {
  __builtin_prefetch(address);
  // Without this, GCC takes a function that only prefetches to have no effect, and drops its calls.
  asm volatile("");
}

template <int Rows, class Row>
void prefetch_ahead(const Row* row) {
  constexpr unsigned kRowsAhead = 128, kCacheLine = 64;
  const uintptr_t first = reinterpret_cast<uintptr_t>(row) + kRowsAhead * sizeof(Row);
  for (unsigned byte = 0; byte < Rows * sizeof(Row); byte += kCacheLine) {
    prefetch_line(reinterpret_cast<const void*>(first + byte));  // NOLINT(*-int-to-ptr)
  }
}

// The third number of each row of doubles.
template <class R, class Address>
R load_z(Address row) {
  R yz[2];
  load_rows([&](int k) { return row(k) + 1; }, yz);
  return yz[1];
}

template <class R, int Dim, class Address>
Vec<R, Dim> load_vectors(Address row) {
  R xy[2];
  load_rows(row, xy);
  if constexpr (Dim == 2) {
    return {{xy[0], xy[1]}};
  } else {
    return {{xy[0], xy[1], load_z<R>(row)}};
  }
}

template <class R, int Dim, class Address>
Axial<R, Dim> load_axial(Address row) {
  if constexpr (Dim == 2) {
    return {{load_z<R>(row)}};
  } else {
    return load_vectors<R, Dim>(row);
  }
}

template <class R, int Dim, class Address>
void store_vectors(Address row, const Vec<R, Dim>& vectors) {
  const R xy[2] = {vectors[0], vectors[1]};
  store_rows(row, xy);
  if constexpr (Dim == 3) {
    for (int k = 0; k < R::kCount; ++k) {
      row(k)[2] = vectors[2][k];
    }
  }
}

}  // namespace ellipsoids::ISA
