// What the loaded binaries say about themselves. Both answers are empty where they cannot be known.
#pragma once

#include <string>

namespace ellipsoids {

// Such as "22 Jul 2025 - Update 4". No function of LAMMPS returns the update.
std::string running_release();

// A symbol of LAMMPS or MPI that the plugin uses and this process lacks. The build makes them weak,
// so that the plugin can be opened in any LAMMPS and say what is wrong.
std::string first_missing_symbol();

}  // namespace ellipsoids
