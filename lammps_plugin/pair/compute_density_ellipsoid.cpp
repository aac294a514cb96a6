#include "compute_density_ellipsoid.h"

#include "atom.h"
#include "domain.h"
#include "pair_ellipsoid.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

Compute* ComputeDensityEllipsoid::create(LAMMPS* lmp, int count, char** words) {
  return new ComputeDensityEllipsoid(lmp, count, words);
}

ComputeDensityEllipsoid::ComputeDensityEllipsoid(LAMMPS* lmp, int count, char** words)
    : Compute(lmp, count, words) {
  Arguments arguments(lmp, "compute ID group density/ellipsoid radius [size SIZE1 SIZE2 ...]",
                      count, words, 3);
  radius_ = arguments.positive("the radius");
  if (arguments.take("size")) {
    for (int type = 1; type <= atom->ntypes; ++type) {
      given_sizes_.push_back(arguments.not_negative(format("the size of type {}", type)));
    }
  }
  if (!arguments.done()) arguments.reject_next();
  partners_ = std::make_unique<Neighbourhood>(lmp, radius_);
  peratom_flag = 1;
  size_peratom_cols = 0;
}

void ComputeDensityEllipsoid::init() {
  partners_->init("Compute density/ellipsoid");
  shares_of_types();  // stops if a size is not known
}

// Of the disc or ball. The shapes are looked up every time, since fix adapt may change them.
std::vector<double> ComputeDensityEllipsoid::shares_of_types() const {
  const double ball = Shape{2 * radius_, 2 * radius_}.measure(domain->dimension);
  std::vector<double> shares(atom->ntypes + 1);
  for (int type = 1; type <= atom->ntypes; ++type) {
    if (!given_sizes_.empty()) {
      shares[type] = given_sizes_[type - 1] / ball;
    } else if (const auto shape = PairEllipsoid::shape_of_type(lmp, type)) {
      shares[type] = shape->measure(domain->dimension) / ball;
    } else {
      stop(lmp, FLERR,
           format("Compute {} does not know the size of type {}, which has no shape in pair style "
                  "gayberne/wca or rod/wca. Give every type's area or volume after 'size'",
                  id, type));
    }
  }
  return shares;
}

void ComputeDensityEllipsoid::compute_peratom() {
  if (!partners_->is_initialised()) {
    stop(lmp, FLERR, format("Compute {} is new since the last run. Leave out 'pre no'", id));
  }
  invoked_peratom = update->ntimestep;
  vector_atom = partners_->sum_weights(shares_of_types(), /*group=*/0).data();
  if (igroup == 0) return;
  for (int i = 0; i < atom->nlocal; ++i) {
    if (!(atom->mask[i] & groupbit)) vector_atom[i] = 0;
  }
}

}  // namespace ellipsoids
