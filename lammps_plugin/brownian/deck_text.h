// LAMMPS does not say which per-atom values a dump, compute or variable reads, but the deck does.
#pragma once

#include <initializer_list>
#include <string_view>

#include "lammps.h"

namespace ellipsoids {

// Whether the input file that is being read has one of these words outside its comments. False if
// the commands come from a pipe or through the library. All ranks must call it.
bool deck_mentions(LAMMPS_NS::LAMMPS* lmp, std::initializer_list<std::string_view> words);

}  // namespace ellipsoids
