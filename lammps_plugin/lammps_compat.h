// Everything that differs between the releases of LAMMPS from 2 Aug 2023 on.
//
// Pass LAMMPS finished strings only, made with format(). Its own variadic functions, such as
// error->warning(FLERR, "{}", x), call {fmt} or std::format depending on how it was compiled.
#pragma once

#include <string>

#include "error.h"
#include "lammps.h"
#include "message_format.h"
#include "utils.h"

// Errors have pointed at the last command, and at a word in it, since early 2025.
#if ELLIPSOIDS_ERRORS_POINT
#define ELLIPSOIDS_POINTING_AT(word) word,
#else
#define ELLIPSOIDS_POINTING_AT(word)
#endif

namespace ellipsoids {

// For stop_at_word(), where no word of the command can be pointed at.
#if ELLIPSOIDS_ERRORS_POINT
constexpr int kNoWord = LAMMPS_NS::Error::NOPOINTER;
#else
constexpr int kNoWord = -2;
#endif

// An error on all ranks that the last line of the deck did not cause.
[[noreturn]] inline void stop(LAMMPS_NS::LAMMPS* lmp, const std::string& file, int line,
                              const std::string& message) {
  lmp->error->all(file, line, ELLIPSOIDS_POINTING_AT(LAMMPS_NS::Error::NOLASTLINE) message);
}

// An error on all ranks that points at a word of the last command.
[[noreturn]] inline void stop_at_word(LAMMPS_NS::LAMMPS* lmp, const std::string& file, int line,
                                      [[maybe_unused]] int word, const std::string& message) {
  lmp->error->all(file, line, ELLIPSOIDS_POINTING_AT(word) message);
}

}  // namespace ellipsoids
