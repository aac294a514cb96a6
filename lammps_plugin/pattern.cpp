#include "pattern.h"

#include <algorithm>
#include <cmath>

#include "domain.h"
#include "lammps_compat.h"
#include "table_file.h"

namespace ellipsoids {

namespace {

constexpr int kVersion = 1;

std::array<int, 3> read_header(TableFile& file, int dimension) {
  if (!file.next_line() || file.words().size() != 2 || file.words()[0] != "pattern") {
    file.reject("it does not start with 'pattern 1'");
  }
  if (file.number(file.words()[1]) != kVersion) {
    file.reject(
        format("it has version {}, but this plugin reads version {}", file.words()[1], kVersion));
  }
  if (!file.next_line() || file.words().size() != 3) file.reject("NX NY NZ must come next");
  std::array<int, 3> cells{};
  for (int axis = 0; axis < 3; ++axis) {
    const double count = file.number(file.words()[axis]);
    if (count < 1 || count > 1e9 || count != std::floor(count)) {
      file.reject("NX, NY and NZ must be whole numbers from 1 to 10^9");
    }
    cells[axis] = count;
  }
  if (dimension == 2 && cells[2] != 1) file.reject("NZ must be 1 in two dimensions");
  return cells;
}

}  // namespace

Pattern::Pattern(LAMMPS_NS::LAMMPS* lmp, const std::string& path, bool interpolates)
    : lmp_(lmp), interpolates_(interpolates) {
  TableFile file(lmp, path,
                 "A pattern file has the line 'pattern 1', the line 'NX NY NZ', and then a number "
                 "for each cell, with x running fastest");
  cells_ = read_header(file, lmp->domain->dimension);
  std::vector<double> given;
  while (file.next_line()) {
    for (const std::string& word : file.words()) given.push_back(file.number(word));
  }
  if (double(given.size()) != double(cells_[0]) * cells_[1] * cells_[2]) {
    file.reject(format("it has {} values for {} x {} x {} cells", given.size(), cells_[0],
                       cells_[1], cells_[2]));
  }

  values_.resize(size_t(cells_[0] + 2) * (cells_[1] + 2) * (cells_[2] + 2 * layer(2)));
  const double* row = given.data();
  for (int z = 0; z < cells_[2]; ++z) {
    for (int y = 0; y < cells_[1]; ++y, row += cells_[0])
      std::copy_n(row, cells_[0], &at({0, y, z}));
  }
}

int Pattern::layer(int axis) const {
  return axis < lmp_->domain->dimension ? 1 : 0;
}

double& Pattern::at(const Cell& cell) {
  size_t index = 0;
  for (int axis = 2; axis >= 0; --axis) {
    index = index * (cells_[axis] + 2 * layer(axis)) + (cell[axis] + layer(axis));
  }
  return values_[index];
}

void Pattern::fit_to_boundaries() {
  if (lmp_->domain->triclinic) {
    stop(lmp_, FLERR,
         "The pattern keyword of fix brownian/ellipsoid needs an orthogonal box. In a triclinic "
         "one, give propel an atom-style variable");
  }
  const auto inside = [&](int index, int axis) {
    const int count = cells_[axis];
    return lmp_->domain->periodicity[axis] ? (index + count) % count
                                           : std::clamp(index, 0, count - 1);
  };
  for (int z = -layer(2); z < cells_[2] + layer(2); ++z) {
    for (int y = -1; y <= cells_[1]; ++y) {
      const bool is_inner_row = inside(y, 1) == y && inside(z, 2) == z;
      for (int x = -1; x <= cells_[0]; x += is_inner_row ? cells_[0] + 1 : 1) {
        at({x, y, z}) = at({inside(x, 0), inside(y, 1), inside(z, 2)});
      }
    }
  }
}

}  // namespace ellipsoids
