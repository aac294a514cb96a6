// An argument that is a number, or v_name for one of LAMMPS's variables.
#pragma once

#include <string>

namespace ellipsoids {

struct Setting {
  std::string name;  // of the argument, for messages
  double number = 0;
  std::string variable{};

  bool varies() const { return !variable.empty(); }
};

}  // namespace ellipsoids
