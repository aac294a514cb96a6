// An error that one rank finds and all ranks raise together.
//
// Raising it on one rank alone leaves the others waiting when LAMMPS runs as a library, and
// agreeing on every step costs time. So the kernels leave out what is at fault, and the ranks agree
// before any output, at the end of a run, and at least every 100 steps.
#pragma once

#include <string>

#include "lammps.h"
#include "lmptype.h"

namespace ellipsoids {

class DeferredError {
 public:
  explicit DeferredError(LAMMPS_NS::LAMMPS* lmp) : lmp_(lmp) {}

  // Keeps the first message.
  void record(const std::string& message);

  // Both are collective.
  void raise_if_due();
  void raise();

 private:
  LAMMPS_NS::LAMMPS* lmp_;
  std::string message_;
  LAMMPS_NS::bigint step_ = 0;
};

}  // namespace ellipsoids
