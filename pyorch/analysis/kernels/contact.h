#pragma once

#include <cstdint>
#include <vector>

#include "geometry.h"

namespace pyorch {

// A spheroid, or with a straight part of length − width, a rod with round caps.
struct Outline {
  Vector axis;  // a unit vector, or anything finite for a sphere
  double length, width, straight_length;
};

// Whether two surfaces, whose centres are `separation` apart, come within `gap`. A rod's partner
// must be a rod or a sphere.
bool touch(const Outline& first, const Outline& second, const Vector& separation, double gap);

// For each of `count` items, the lowest item to which a chain of the `links` pairs leads.
std::vector<int64_t> lowest_linked(long count, const int64_t* first, const int64_t* second,
                                   long links);

}  // namespace pyorch
