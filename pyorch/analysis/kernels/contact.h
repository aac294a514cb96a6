#pragma once

#include <cstdint>
#include <vector>

#include "geometry.h"

namespace pyorch {

struct Spheroid {
  Vector axis;  // a unit vector, or anything finite for a sphere
  double length, width;
};

// Whether the surfaces of two spheroids, whose centres are `separation` apart, come within `gap`.
bool touch(const Spheroid& first, const Spheroid& second, const Vector& separation, double gap);

// For each of `count` items, the lowest item to which a chain of the `links` pairs leads.
std::vector<int64_t> lowest_linked(long count, const int64_t* first, const int64_t* second,
                                   long links);

}  // namespace pyorch
