#pragma once

#include <cstdint>
#include <vector>

#include "pair_search.h"

namespace pyorch {

// An ordered pair (i, j) counts if i is a reference and j a partner.
enum Role : uint8_t { kReference = 1, kPartner = 2 };

struct OrientedParticles {
  Configuration configuration;
  const double* orientations;  // (count, 3), unit vectors
  const uint8_t* roles;
};

// A bin's count is low + high. Increments go to the byte, which keeps a large histogram eight
// times closer to the processor, and carry over when it is full.
struct SplitCounts {
  uint8_t* low;
  int64_t* high;
};

// Adds the ordered pairs to counts[r, φ1, φ2], which has fewer than 2^31 bins.
void count_pairs(const OrientedParticles& particles, const std::vector<double>& r_edges,
                 uint32_t phi1_bins, uint32_t phi2_bins, const SplitCounts& counts);

// Adds the ordered pairs to counts[r], and their c = u_i·u_j and c² to cosine_sums[r, 2].
void correlate_pairs(const OrientedParticles& particles, const std::vector<double>& r_edges,
                     int64_t* counts, double* cosine_sums);

}  // namespace pyorch
