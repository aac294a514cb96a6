// Chooses the instruction set at run time: compute nodes need not match the build machine.
#include <cstdlib>
#include <stdexcept>
#include <string>

#include "kernels.h"

namespace ellipsoids {

// InstructionSets.cmake writes the included list, with the fastest set first.
#define INSTRUCTION_SET(name, is_supported) \
  namespace name {                          \
  const Kernels& kernels(int dimension);    \
  }
#include "instruction_sets.inc"
#undef INSTRUCTION_SET

const Kernels& select_kernels(int dimension) {
  const struct {
    const char* name;
    bool is_supported;
    const Kernels& (*kernels)(int dimension);
  } sets[] = {
#define INSTRUCTION_SET(name, is_supported) {#name, (is_supported), name::kernels},
#include "instruction_sets.inc"
  };
  const char* setting = std::getenv("ACTIVE_ELLIPSOIDS_ISA");
  const std::string wanted = setting ? setting : "";
  std::string available;
  for (const auto& set : sets) {
    if (!set.is_supported) continue;
    if (wanted.empty() || wanted == set.name) return set.kernels(dimension);
    available.insert(0, set.name + std::string(available.empty() ? "" : " or "));
  }
  throw std::runtime_error("ACTIVE_ELLIPSOIDS_ISA is '" + wanted +
                           "', which this CPU cannot run. Unset it, or set it to " + available);
}

}  // namespace ellipsoids
