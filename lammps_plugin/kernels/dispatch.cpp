// Chooses the instruction set at run time: compute nodes need not match the build machine.
#include <cstdlib>
#include <stdexcept>
#include <string>

#include "kernels.h"

namespace ellipsoids {

namespace portable {
const Kernels& kernels(int dimension);
}
namespace avx2 {
const Kernels& kernels(int dimension);
}

const Kernels& select_kernels(int dimension) {
  const char* setting = std::getenv("ACTIVE_ELLIPSOIDS_ISA");
  const std::string wanted = setting ? setting : "";
  std::string available = "portable";
#ifdef ELLIPSOIDS_HAS_AVX2
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      __builtin_cpu_supports("bmi")) {
    if (wanted.empty() || wanted == "avx2") return avx2::kernels(dimension);
    available += " or avx2";
  }
#endif
  if (wanted.empty() || wanted == "portable") return portable::kernels(dimension);
  throw std::runtime_error("ACTIVE_ELLIPSOIDS_ISA is '" + wanted +
                           "', which this CPU cannot run. Unset it, or set it to " + available);
}

}  // namespace ellipsoids
