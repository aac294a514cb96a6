// Everything that differs between the releases of LAMMPS from 2 Aug 2023 on.
#pragma once

#include <string>

#include "error.h"
#include "lammps.h"
#include "utils.h"

namespace ellipsoids {

using fmt::format;

// For stop_at_word(), where no word of the command can be pointed at.
constexpr int kNoWord = LAMMPS_NS::Error::NOPOINTER;

// An error on all ranks that the last line of the deck did not cause.
[[noreturn]] inline void stop(LAMMPS_NS::LAMMPS* lmp, const std::string& file, int line,
                              const std::string& message) {
  lmp->error->all(file, line, LAMMPS_NS::Error::NOLASTLINE, message);
}

// An error on all ranks that points at a word of the last command.
[[noreturn]] inline void stop_at_word(LAMMPS_NS::LAMMPS* lmp, const std::string& file, int line,
                                      int word, const std::string& message) {
  lmp->error->all(file, line, word, message);
}

}  // namespace ellipsoids
