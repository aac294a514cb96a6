// Everything that differs between the releases of LAMMPS from 2 Aug 2023 on.
//
// Pass LAMMPS finished strings only, made with format(). Its own variadic functions, such as
// error->warning(FLERR, "{}", x), call {fmt} or std::format depending on how it was compiled.
#pragma once

#include <algorithm>
#include <string>
#include <utility>

#include "comm.h"
#include "error.h"
#include "info.h"
#include "lammps.h"
#include "message_format.h"
#include "modify.h"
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

// One warning for all ranks.
inline void warn(LAMMPS_NS::LAMMPS* lmp, const std::string& file, int line,
                 const std::string& message) {
  if (lmp->comm->me == 0) lmp->error->warning(file, line, message);
}

// Of two overloads below, the one that takes an int is chosen wherever it compiles.
namespace detail {

template <class Info>
auto variable_info(Info&& info, int index, int) -> decltype(info.get_variable_info(index)) {
  return info.get_variable_info(index);
}

template <class Info>
std::string variable_info(Info&&, int, long) {
  return "";
}

template <class Modify, class Creator>
auto swap_compute(Modify& modify, const char* name, Creator creator, int)
    -> decltype(modify.compute_map, Creator()) {
  const auto entry = modify.compute_map->find(name);
  return entry == modify.compute_map->end() ? nullptr : std::exchange(entry->second, creator);
}

template <class Modify, class Creator>
Creator swap_compute(Modify&, const char*, Creator, long) {
  return nullptr;
}

}  // namespace detail

// The formula of an atom-style variable. Empty in 2 Aug 2023, which keeps it private, and for every
// other style: there the listing has a file's name, or a formula followed by its last value.
inline std::string atom_style_formula(LAMMPS_NS::LAMMPS* lmp, int index) {
  const std::string line = detail::variable_info(LAMMPS_NS::Info(lmp), index, 0), mark = "def =";
  const size_t start = line.find(mark);
  if (start == std::string::npos || line.find("style = atom,") > start) return "";
  return line.substr(start + mark.size());
}

// The definitions of all variables, without spaces. Empty in 2 Aug 2023.
inline std::string all_formulas(LAMMPS_NS::LAMMPS* lmp) {
  LAMMPS_NS::Info info(lmp);
  int count = 0;
  info.get_variable_names(count);
  std::string text;
  for (int index = 0; index < count; ++index) text += detail::variable_info(info, index, 0);
  text.erase(std::remove(text.begin(), text.end(), ' '), text.end());
  return text;
}

using ComputeCreator = LAMMPS_NS::Compute* (*)(LAMMPS_NS::LAMMPS*, int, char**);

// Makes this instance create the compute style `name` with `creator`, and returns the one before.
// Does nothing and returns null where all instances share one registry of styles, as from mid-2026.
inline ComputeCreator swap_compute_style(LAMMPS_NS::LAMMPS* lmp, const char* name,
                                         ComputeCreator creator) {
  return detail::swap_compute(*lmp->modify, name, creator, 0);
}

}  // namespace ellipsoids
