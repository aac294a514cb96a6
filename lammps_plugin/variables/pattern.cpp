#include "pattern.h"

#include <algorithm>
#include <cmath>

#include "domain.h"
#include "support/lammps_compat.h"
#include "support/table_file.h"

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
  while (file.next_line()) {
    for (const std::string& word : file.words()) {
      const double value = file.number(word);
      if (std::abs(value) > 1e37) file.reject("'" + word + "' is too large for single precision");
      values_.push_back(std::abs(value) < 1e-30 ? 0 : value);  // subnormal numbers are slow
    }
  }
  if (double(values_.size()) != double(cells_[0]) * cells_[1] * cells_[2]) {
    file.reject(format("it has {} values for {} x {} x {} cells", values_.size(), cells_[0],
                       cells_[1], cells_[2]));
  }
}

float Pattern::value_at(const std::array<int, 3>& cell) const {
  size_t index = 0;
  for (int axis = 2; axis >= 0; --axis) {
    const int count = cells_[axis];
    index = index * count + (periodicity_[axis] ? (cell[axis] + count) % count
                                                : std::clamp(cell[axis], 0, count - 1));
  }
  return values_[index];
}

void Pattern::fit_to_boundaries() {
  if (lmp_->domain->triclinic) {
    stop(lmp_, FLERR,
         "The pattern keyword of fix brownian/ellipsoid needs an orthogonal box. In a triclinic "
         "one, give propel an atom-style variable");
  }
  const int* periodic = lmp_->domain->periodicity;
  if (!squares_.empty() && std::equal(periodic, periodic + 3, periodicity_.begin())) return;
  std::copy_n(periodic, 3, periodicity_.begin());

  squares_.clear();
  const int layers = lmp_->domain->dimension == 3 ? cells_[2] + 2 : 1;
  squares_.reserve(size_t{4} * (cells_[0] + 1) * (cells_[1] + 1) * layers);
  for (int k = 0; k < layers; ++k) {
    for (int j = 0; j <= cells_[1]; ++j) {
      for (int i = 0; i <= cells_[0]; ++i) {
        for (int corner = 0; corner < 4; ++corner) {
          squares_.push_back(value_at({i - 1 + corner % 2, j - 1 + corner / 2, k - 1}));
        }
      }
    }
  }
}

}  // namespace ellipsoids
