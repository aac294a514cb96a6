#include "setting.h"

#include "compute.h"
#include "input.h"
#include "lammps_compat.h"
#include "modify.h"
#include "update.h"
#include "variable.h"

namespace ellipsoids {

int Setting::variable_index(LAMMPS_NS::LAMMPS* lmp) const {
  const int index = lmp->input->variable->find(variable.c_str());
  if (index < 0) {
    stop(lmp, FLERR,
         format("The variable '{}' for {} does not exist. Define it before the run", variable,
                name));
  }
  return index;
}

bool Setting::is_per_atom(LAMMPS_NS::LAMMPS* lmp) const {
  return varies() && lmp->input->variable->atomstyle(variable_index(lmp));
}

double Setting::value(LAMMPS_NS::LAMMPS* lmp) const {
  if (!varies()) return number;
  const int index = variable_index(lmp);
  if (!lmp->input->variable->equalstyle(index)) {
    stop(
        lmp, FLERR,
        format("The variable '{}' for {} has the wrong style. Define it as 'variable {} equal ...'",
               variable, name, variable));
  }
  return lmp->input->variable->compute_equal(index);
}

void schedule_invoked_computes(LAMMPS_NS::LAMMPS* lmp) {
  for (LAMMPS_NS::Compute* compute : lmp->modify->get_compute_list()) {
    if (compute->timeflag && compute->invoked_flag) compute->addstep(lmp->update->ntimestep + 1);
  }
}

}  // namespace ellipsoids
