#include "histograms.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "turns.h"
#include "vectorise.h"

namespace pyorch {
namespace {

template <typename T>
using Column = std::array<T, PairBatch::kCapacity>;

// Finds the bin [low, high) of a distance among uneven edges, through an evenly spaced table.
class RadialBins {
 public:
  static constexpr int kOutside = -1;

  explicit RadialBins(const std::vector<double>& edges)
      : edges_(edges), scale_(kSlots / edges.back()), guesses_(kSlots + 1) {
    edges_.back() = std::numeric_limits<double>::infinity();
    int bin = kOutside;
    for (int slot = 0; slot <= kSlots; ++slot) {
      while (edges_[bin + 1] <= (slot - 1e-6) / scale_) ++bin;
      guesses_[slot] = bin;
    }
  }

  // The distance is at most the last edge.
  int find(double distance) const {
    int bin = guesses_[static_cast<int>(distance * scale_)];
    bin += distance >= edges_[bin + 1];
    while (distance >= edges_[bin + 1]) ++bin;
    return bin;
  }

 private:
  static constexpr int kSlots = 2048;
  std::vector<double> edges_;
  double scale_;
  std::vector<int> guesses_;
};

PYORCH_VECTORISED void to_polar(const PairBatch& batch, double* __restrict distances,
                                Turns* __restrict directions) {
  for (int k = 0; k < batch.size; ++k) {
    distances[k] = std::sqrt(batch.distance_squared[k]);
    directions[k] = direction_of(batch.dx[k], batch.dy[k]);
  }
}

struct AxesOfPairs {
  std::array<Column<double>, 3> first, second;
};

struct PairsInSpace {
  Column<double> distances, cos1, cos2;
  Column<Turns> psi;
};

PYORCH_VECTORISED void to_angles(const PairBatch& batch, const AxesOfPairs& axes,
                                 PairsInSpace* __restrict pairs) {
  for (int k = 0; k < batch.size; ++k) {
    const Vector u{axes.first[0][k], axes.first[1][k], axes.first[2][k]};
    const Vector v{axes.second[0][k], axes.second[1][k], axes.second[2][k]};
    const double distance = std::sqrt(batch.distance_squared[k]), scale = 1 / (distance + 1e-300);
    const Vector along{batch.dx[k] * scale, batch.dy[k] * scale, batch.dz[k] * scale};
    const double cos1 = dot(along, u), cos2 = dot(along, v);
    pairs->distances[k] = distance;
    pairs->cos1[k] = cos1;
    pairs->cos2[k] = cos2;
    pairs->psi[k] = direction_of(dot(u, v) - cos1 * cos2, std::abs(dot(along, cross(u, v))));
  }
}

bool counted(uint8_t from, uint8_t to) {
  return (from & kReference) != 0 && (to & kPartner) != 0;
}

std::vector<Turns> angles_of(const OrientedParticles& particles) {
  std::vector<Turns> angles(particles.configuration.count);
  for (size_t i = 0; i < angles.size(); ++i) {
    angles[i] = direction_of(particles.orientations[3 * i], particles.orientations[3 * i + 1]);
  }
  return angles;
}

}  // namespace

void count_pairs(const OrientedParticles& particles, const std::vector<double>& r_edges,
                 uint32_t phi1_bins, uint32_t phi2_bins, const SplitCounts& counts) {
  const std::vector<Turns> angles = angles_of(particles);
  const RadialBins radial(r_edges);
  for_each_pair(particles.configuration, r_edges.back(), [&](const PairBatch& batch) {
    Column<double> distances;
    Column<Turns> directions;
    to_polar(batch, distances.data(), directions.data());
    // All the bins are requested from memory before the first is needed.
    std::array<uint32_t, 2UL * PairBatch::kCapacity> bins;
    long found = 0;
    for (int k = 0; k < batch.size; ++k) {
      const int shell = radial.find(distances[k]);
      if (shell == RadialBins::kOutside) continue;
      const auto add = [&](int i, int j, Turns direction) {
        const uint32_t row = shell * phi1_bins + bin_of(direction - angles[i], phi1_bins);
        bins[found] = row * phi2_bins + bin_of(angles[j] - angles[i], phi2_bins);
        __builtin_prefetch(counts.low + bins[found], 1);
        found += counted(particles.roles[i], particles.roles[j]);
      };
      add(batch.first[k], batch.second[k], directions[k]);
      add(batch.second[k], batch.first[k], directions[k] + kHalfTurn);
    }
    for (long k = 0; k < found; ++k) {
      if (++counts.low[bins[k]] == 0) counts.high[bins[k]] += 256;
    }
  });
}

void count_in_space(const OrientedParticles& particles, const std::vector<double>& r_edges,
                    int cosine_bins, uint32_t psi_bins, int64_t* counts) {
  const RadialBins radial(r_edges);
  const auto bin_of_cosine = [&](double cosine) {
    return std::clamp(static_cast<int>((cosine + 1) * cosine_bins / 2), 0, cosine_bins - 1);
  };
  for_each_pair(particles.configuration, r_edges.back(), [&](const PairBatch& batch) {
    AxesOfPairs axes;
    for (int k = 0; k < batch.size; ++k) {
      for (int c = 0; c < 3; ++c) {
        axes.first[c][k] = particles.orientations[3L * batch.first[k] + c];
        axes.second[c][k] = particles.orientations[3L * batch.second[k] + c];
      }
    }
    PairsInSpace pairs;
    to_angles(batch, axes, &pairs);
    for (int k = 0; k < batch.size; ++k) {
      const long shell = radial.find(pairs.distances[k]);
      if (shell == RadialBins::kOutside) continue;
      const uint32_t psi = std::min(bin_of(pairs.psi[k], 2 * psi_bins), psi_bins - 1);
      const auto add = [&](int i, int j, double cos1, double cos2) {
        const long row = (shell * cosine_bins + bin_of_cosine(cos1)) * cosine_bins;
        counts[(row + bin_of_cosine(cos2)) * psi_bins + psi] +=
            counted(particles.roles[i], particles.roles[j]);
      };
      add(batch.first[k], batch.second[k], pairs.cos1[k], pairs.cos2[k]);
      add(batch.second[k], batch.first[k], -pairs.cos2[k], -pairs.cos1[k]);
    }
  });
}

void count_gaps(const OrientedParticles& particles, const ContactTable& contact,
                const std::vector<double>& s_edges, uint32_t angle_bins, int64_t* counts) {
  const std::vector<Turns> angles = angles_of(particles);
  std::vector<double> from_zero = s_edges;
  for (double& edge : from_zero) edge -= s_edges.front();
  const RadialBins shells(from_zero);
  const double longest = *std::max_element(contact.distances, contact.distances + contact.size);
  for_each_pair(particles.configuration, s_edges.back() + longest, [&](const PairBatch& batch) {
    Column<double> distances;
    Column<Turns> directions;
    to_polar(batch, distances.data(), directions.data());
    Column<uint32_t> bins;
    long found = 0;
    for (int k = 0; k < batch.size; ++k) {
      const Turns first = directions[k] - angles[batch.first[k]];
      const Turns second = directions[k] + kHalfTurn - angles[batch.second[k]];
      const uint32_t cell =
          bin_of(2 * first, contact.size) * contact.size + bin_of(2 * second, contact.size);
      const double s = distances[k] - contact.distances[cell] - s_edges.front();
      if (s < 0 || s >= from_zero.back()) continue;
      const uint32_t row = shells.find(s) * angle_bins + bin_of(first, angle_bins);
      bins[found] = row * angle_bins + bin_of(second, angle_bins);
      __builtin_prefetch(counts + bins[found++], 1);
    }
    for (long k = 0; k < found; ++k) ++counts[bins[k]];
  });
}

void correlate_pairs(const OrientedParticles& particles, const std::vector<double>& r_edges,
                     int64_t* counts, double* cosine_sums) {
  const RadialBins radial(r_edges);
  const int dimension = particles.configuration.dimension;
  for_each_pair(particles.configuration, r_edges.back(), [&](const PairBatch& batch) {
    for (int k = 0; k < batch.size; ++k) {
      const int shell = radial.find(std::sqrt(batch.distance_squared[k]));
      if (shell == RadialBins::kOutside) continue;
      const int i = batch.first[k], j = batch.second[k];
      const int pairs = counted(particles.roles[i], particles.roles[j]) +
                        counted(particles.roles[j], particles.roles[i]);
      const double cosine = dot(row_of(particles.orientations, i, dimension),
                                row_of(particles.orientations, j, dimension));
      counts[shell] += pairs;
      cosine_sums[2 * shell] += pairs * cosine;
      cosine_sums[2 * shell + 1] += pairs * cosine * cosine;
    }
  });
}

}  // namespace pyorch
