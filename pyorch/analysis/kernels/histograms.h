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

// Adds the ordered pairs to counts[r, r̂·u_i, r̂·u_j, ψ]. ψ, from 0 to π, is the angle between the
// two axes as seen along r̂.
void count_in_space(const OrientedParticles& particles, const std::vector<double>& r_edges,
                    int cosine_bins, uint32_t psi_bins, int64_t* counts);

// The contact distance at the centres of size × size cells of (θ1, θ2), each from 0 to π.
struct ContactTable {
  const float* distances;
  uint32_t size;
};

// Adds each pair once to counts[s, θ1, θ2]: s is its gap to contact, and θ1 and θ2 are the
// directions in which each particle sees the other.
void count_gaps(const OrientedParticles& particles, const ContactTable& contact,
                const std::vector<double>& s_edges, uint32_t angle_bins, int64_t* counts);

// Adds the ordered pairs to counts[r], and their c = u_i·u_j and c² to cosine_sums[r, 2].
void correlate_pairs(const OrientedParticles& particles, const std::vector<double>& r_edges,
                     int64_t* counts, double* cosine_sums);

}  // namespace pyorch
