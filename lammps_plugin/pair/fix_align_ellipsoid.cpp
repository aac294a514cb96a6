#include "fix_align_ellipsoid.h"

#include <algorithm>
#include <cmath>

#include "atom.h"
#include "modify.h"
#include "support/arguments.h"
#include "support/atoms.h"
#include "support/lammps_compat.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

double alignment_stiffness(LAMMPS* lmp) {
  double sum = 0;
  for (Fix* fix : lmp->modify->get_fix_list()) {
    if (auto* align = dynamic_cast<FixAlignEllipsoid*>(fix)) sum += align->stiffness();
  }
  return sum;
}

FixAlignEllipsoid::FixAlignEllipsoid(LAMMPS* lmp, int count, char** words)
    : Fix(lmp, count, words) {
  Arguments arguments(lmp, "fix ID group align/ellipsoid polar|nematic strength range", count,
                      words, 3);
  is_nematic_ = arguments.choice("the symmetry", "polar", "nematic");
  strength_ = arguments.number("the strength");
  partners_ = std::make_unique<Neighbourhood>(lmp, arguments.positive("the range"));
  if (!arguments.done()) arguments.reject_next();
  dynamic_group_allow = 1;
}

void FixAlignEllipsoid::init() {
  if (utils::strmatch(update->integrate_style, "^respa")) {
    stop(lmp, FLERR, "Fix align/ellipsoid needs 'run_style verlet'");
  }
  partners_->init("Fix align/ellipsoid");
}

void FixAlignEllipsoid::setup(int vflag) {
  require_orientations(lmp, [&](int i) { return atom->mask[i] & groupbit; });
  post_force(vflag);
}

void FixAlignEllipsoid::post_force(int /*vflag*/) {
  using Term = NeighbourSum::Term;
  partners_->add_torques(is_nematic_ ? Term::kNematic : Term::kPolar, strength_, igroup);
}

double FixAlignEllipsoid::stiffness() {
  if (!partners_->is_initialised()) return 0;  // 'run pre no' applies no new fix
  double most = 1;                             // two particles may meet at any time
  const std::vector<double> ones(atom->ntypes + 1, 1);
  for (const double count : partners_->sum_weights(ones, igroup)) most = std::max(most, count);
  MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_DOUBLE, MPI_MAX, world);
  return (is_nematic_ ? 2 : 1) * std::abs(strength_) * most;
}

}  // namespace ellipsoids
