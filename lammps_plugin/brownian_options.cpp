#include "brownian_options.h"

#include "arguments.h"
#include "atoms.h"
#include "domain.h"

namespace ellipsoids {

namespace {

constexpr const char* kUsage =
    "fix ID group brownian/ellipsoid kT seed gamma_par gamma_perp gamma_rot [propel F] [torque Mz] "
    "[force fx fy fz] [scheme euler|lm] [guard LENGTH ANGLE] [substeps M] [limit LENGTH [ANGLE]]";

}  // namespace

BrownianOptions read_brownian_options(LAMMPS_NS::LAMMPS* lmp, int count, char** words) {
  require_orientable_atoms(lmp, "Fix brownian/ellipsoid");
  Arguments arguments(lmp, kUsage, count, words, 3);
  BrownianOptions options;
  options.kT = arguments.not_negative("kT");
  options.seed = arguments.whole_number("the seed", UINT64_MAX);
  options.friction_along = arguments.positive("gamma_par");
  options.friction_across = arguments.positive("gamma_perp");
  options.friction_turn = arguments.positive("gamma_rot");
  while (!arguments.done()) {
    if (arguments.take("propel")) {
      options.propulsion = arguments.number("the propulsion force");
    } else if (arguments.take("torque")) {
      options.torque = arguments.number("the torque");
    } else if (arguments.take("force")) {
      for (double& component : options.force) component = arguments.number("a force component");
      if (lmp->domain->dimension == 2 && options.force[2] != 0) {
        arguments.reject_last("fz must be 0 in two dimensions");
      }
    } else if (arguments.take("scheme")) {
      options.averages_noise = arguments.choice("scheme", "euler", "lm");
    } else if (arguments.take("guard")) {
      options.guard.length = arguments.positive("the guard's length");
      options.guard.angle = arguments.positive("the guard's angle");
    } else if (arguments.take("substeps")) {
      options.substeps = arguments.whole_number("substeps", 1'000'000);
    } else if (arguments.take("limit")) {
      options.limit.length = options.limit.angle = arguments.positive("the limit");
      if (arguments.number_follows()) options.limit.angle = arguments.positive("the limit's angle");
    } else {
      arguments.reject_next();
    }
  }
  return options;
}

}  // namespace ellipsoids
