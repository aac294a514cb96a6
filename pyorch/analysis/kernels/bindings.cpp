#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include "contact.h"
#include "histograms.h"
#include "moves.h"
#include "pair_search.h"
#include "smoothing.h"

namespace nb = nanobind;
using namespace nb::literals;

namespace pyorch {
namespace {

template <typename T, nb::ssize_t... Shape>
using Array = nb::ndarray<T, nb::shape<Shape...>, nb::c_contig, nb::device::cpu>;
using Vectors = Array<const double, -1, 3>;
using Indices = Array<const int64_t, -1>;
using Numbers = Array<const double, -1>;
using Roles = Array<const uint8_t, -1>;

// The last three rows of `lattice` are the edges, the first is the origin.
using LatticeRows = std::array<Vector, 4>;

Lattice lattice_of(const LatticeRows& rows) {
  return {rows[0], {rows[1], rows[2], rows[3]}};
}

void require(bool condition) {
  if (!condition) throw std::invalid_argument("the arrays' shapes do not match");
}

// Holds on to the positions that a Configuration points to.
struct Particles {
  Vectors positions;
  Configuration configuration;

  Particles(Vectors points, int dimension, const LatticeRows& box, std::array<bool, 3> periodic)
      : positions(std::move(points)),
        configuration{positions.data(), static_cast<int>(positions.shape(0)), dimension,
                      lattice_of(box), periodic} {}

  OrientedParticles oriented(const Vectors& orientations, const Roles& roles) const {
    require(orientations.shape(0) == positions.shape(0) && roles.shape(0) == positions.shape(0));
    return {configuration, orientations.data(), roles.data()};
  }
};

template <typename T>
nb::ndarray<nb::numpy, T> to_numpy(std::vector<T>&& values, size_t columns) {
  auto* kept = new std::vector<T>(std::move(values));
  const nb::capsule owner(kept, [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
  return {kept->data(), {kept->size() / columns, columns}, owner};
}

auto list_pairs(const Particles& particles, double cutoff) {
  std::vector<int64_t> indices;
  std::vector<double> separations;
  for_each_pair(particles.configuration, cutoff, [&](const PairBatch& batch) {
    for (int k = 0; k < batch.size; ++k) {
      indices.insert(indices.end(), {batch.first[k], batch.second[k]});
      separations.insert(separations.end(), {batch.dx[k], batch.dy[k], batch.dz[k]});
    }
  });
  return std::pair(to_numpy(std::move(indices), 2), to_numpy(std::move(separations), 3));
}

bool all_below(const Indices& indices, size_t limit) {
  return std::all_of(indices.data(), indices.data() + indices.size(),
                     [&](int64_t index) { return static_cast<size_t>(index) < limit; });
}

auto list_contacts(const Particles& particles, const Vectors& axes, const Numbers& lengths,
                   const Numbers& widths, const Numbers& straight_lengths, double gap,
                   double cutoff) {
  const size_t count = particles.positions.shape(0);
  require(axes.shape(0) == count && lengths.size() == count && widths.size() == count &&
          straight_lengths.size() == count);
  const auto outline = [&](long i) {
    return Outline{row_of(axes.data(), i, particles.configuration.dimension), lengths(i), widths(i),
                   straight_lengths(i)};
  };
  std::vector<int64_t> indices;
  for_each_pair(particles.configuration, cutoff, [&](const PairBatch& batch) {
    for (int k = 0; k < batch.size; ++k) {
      const int i = batch.first[k], j = batch.second[k];
      if (touch(outline(i), outline(j), {batch.dx[k], batch.dy[k], batch.dz[k]}, gap)) {
        indices.insert(indices.end(), {i, j});
      }
    }
  });
  return to_numpy(std::move(indices), 2);
}

auto link_up(size_t count, const Indices& first, const Indices& second) {
  require(first.size() == second.size() && all_below(first, count) && all_below(second, count));
  return to_numpy(lowest_linked(count, first.data(), second.data(), first.size()), 1);
}

auto sum_moves(const Array<const double, -1, 6>& before, const Array<const double, -1, 6>& after,
               const Indices& cells, size_t cell_count) {
  require(before.shape(0) == cells.size() && after.shape(0) == cells.size() &&
          all_below(cells, cell_count));
  std::vector<double> sums(cell_count * kMoveSums);
  add_moves(before.data(), after.data(), cells.data(), cells.size(), sums.data());
  return to_numpy(std::move(sums), kMoveSums);
}

void count(const Particles& particles, const Vectors& orientations, const Roles& roles,
           const std::vector<double>& r_edges, const Array<uint8_t, -1, -1, -1>& low,
           const Array<int64_t, -1, -1, -1>& high) {
  require(low.shape(0) + 1 == r_edges.size() && low.size() == high.size() && low.size() > 0);
  count_pairs(particles.oriented(orientations, roles), r_edges, low.shape(1), low.shape(2),
              {low.data(), high.data()});
}

void count_angles_in_space(const Particles& particles, const Vectors& orientations,
                           const Roles& roles, const std::vector<double>& r_edges,
                           const Array<int64_t, -1, -1, -1, -1>& counts) {
  require(counts.shape(0) + 1 == r_edges.size() && counts.shape(1) == counts.shape(2) &&
          counts.size() > 0);
  count_in_space(particles.oriented(orientations, roles), r_edges,
                 static_cast<int>(counts.shape(1)), counts.shape(3), counts.data());
}

void count_by_gap(const Particles& particles, const Vectors& orientations,
                  const Array<const float, -1, -1>& contact, const std::vector<double>& s_edges,
                  const Array<int64_t, -1, -1, -1>& counts) {
  require(orientations.shape(0) == particles.positions.shape(0) &&
          contact.shape(0) == contact.shape(1) && contact.size() > 0 &&
          counts.shape(0) + 1 == s_edges.size() && counts.shape(1) == counts.shape(2));
  count_gaps({particles.configuration, orientations.data(), nullptr},
             {contact.data(), static_cast<uint32_t>(contact.shape(0))}, s_edges, counts.shape(1),
             counts.data());
}

void correlate(const Particles& particles, const Vectors& orientations, const Roles& roles,
               const std::vector<double>& r_edges, const Array<int64_t, -1>& counts,
               const Array<double, -1, 2>& cosine_sums) {
  require(counts.size() + 1 == r_edges.size() && cosine_sums.shape(0) == counts.size());
  correlate_pairs(particles.oriented(orientations, roles), r_edges, counts.data(),
                  cosine_sums.data());
}

void smooth(const Vectors& positions, const Vectors& orientations, int dimension,
            const Vectors& weights, const LatticeRows& cell, const std::array<long, 3>& points,
            long first_layer, const Array<float, -1, -1, -1, -1>& slab) {
  require(orientations.shape(0) == positions.shape(0) && weights.shape(0) == positions.shape(0) &&
          std::array<size_t, 3>{slab.shape(1), slab.shape(2), slab.shape(3)} ==
              std::array<size_t, 3>{static_cast<size_t>(dimension == 3 ? points[1] : 1),
                                    static_cast<size_t>(channel_count(dimension)),
                                    static_cast<size_t>(points[0])});
  add_weights(positions.data(), orientations.data(), positions.shape(0), dimension, weights.data(),
              {lattice_of(cell), points},
              {slab.data(), first_layer, static_cast<long>(slab.shape(0))});
}

}  // namespace
}  // namespace pyorch

NB_MODULE(_analysis, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace pyorch;
  const nb::call_guard<nb::gil_scoped_release> without_gil;
  module.attr("REFERENCE") = static_cast<int>(kReference);
  module.attr("PARTNER") = static_cast<int>(kPartner);
  nb::class_<Particles>(module, "Particles")
      .def(nb::init<Vectors, int, const LatticeRows&, std::array<bool, 3>>())
      .def("list_pairs", &list_pairs)
      .def("list_contacts", &list_contacts)
      .def("count_pairs", &count, "orientations"_a, "roles"_a, "r_edges"_a, "low"_a.noconvert(),
           "high"_a.noconvert(), without_gil)
      .def("count_in_space", &count_angles_in_space, "orientations"_a, "roles"_a, "r_edges"_a,
           "counts"_a.noconvert(), without_gil)
      .def("count_gaps", &count_by_gap, "orientations"_a, "contact"_a, "s_edges"_a,
           "counts"_a.noconvert(), without_gil)
      .def("correlate_pairs", &correlate, "orientations"_a, "roles"_a, "r_edges"_a,
           "counts"_a.noconvert(), "cosine_sums"_a.noconvert(), without_gil);
  module.def("lowest_linked", &link_up);
  module.def("sum_moves", &sum_moves);
  module.def("channel_count", &channel_count);
  module.def("add_weights", &smooth, "positions"_a, "orientations"_a, "dimension"_a, "weights"_a,
             "cell"_a, "points"_a, "first_layer"_a, "slab"_a.noconvert(), without_gil);
}
