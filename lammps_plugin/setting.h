// An argument that is a number, or v_name for one of LAMMPS's variables.
#pragma once

#include <string>

#include "lammps.h"

namespace ellipsoids {

struct Setting {
  std::string name;  // of the argument, for messages
  double number = 0;
  std::string variable{};

  bool varies() const { return !variable.empty(); }

  // These are collective, and stop unless the variable exists and is of a style that they take.
  int variable_index(LAMMPS_NS::LAMMPS* lmp) const;
  bool is_per_atom(LAMMPS_NS::LAMMPS* lmp) const;
  double value(LAMMPS_NS::LAMMPS* lmp) const;
};

// After variables were evaluated, has the computes that they used tally on the next step too.
// Modify::addstep_compute() would schedule the energy even if none used it, which triples the cost
// of every step.
void schedule_invoked_computes(LAMMPS_NS::LAMMPS* lmp);

}  // namespace ellipsoids
