// The entry point. It registers the styles once it is sure that this is the LAMMPS they were
// compiled for. Class layouts change even between updates of one release, so until then only
// LAMMPS's C interface is safe to use.
#include <cstdio>
#include <cstdlib>
#include <string>

#include "exceptions.h"
#include "library.h"
#include "lmptype.h"
#include "process_image.h"
#include "styles.h"

namespace {

#ifdef MPI_STUBS
constexpr int kCommunicatorBytes = 0;
#else
constexpr int kCommunicatorBytes = sizeof(MPI_Comm);
#endif

std::string mpi_family(int communicator_bytes) {
  if (communicator_bytes == 0) return "no MPI";
  return communicator_bytes == sizeof(int) ? "an MPICH-like MPI" : "an Open MPI-like MPI";
}

std::string atom_ids(int bytes) {
  return std::to_string(8 * bytes) + "-bit atom ids";
}

// How the running LAMMPS differs from the one that the plugin was built for; empty if it does not.
std::string difference(void* lmp) {
  const auto versus = [](const std::string& expected, const std::string& found) {
    return expected + ", but this is " + found;
  };
  const std::string release = ellipsoids::running_release(), built_for = ELLIPSOIDS_LAMMPS_RELEASE;
  const auto version = [](int number, const std::string& name) {
    return "version " + std::to_string(number) + (name.empty() ? "" : " (" + name + ")");
  };
  if (lammps_version(lmp) != ELLIPSOIDS_LAMMPS_VERSION ||
      (!release.empty() && !built_for.empty() && release != built_for)) {
    return versus(version(ELLIPSOIDS_LAMMPS_VERSION, built_for),
                  version(lammps_version(lmp), release));
  }
  if (const int bytes = lammps_extract_setting(lmp, "tagint"); bytes != sizeof(LAMMPS_NS::tagint)) {
    return versus("with " + atom_ids(sizeof(LAMMPS_NS::tagint)), "one with " + atom_ids(bytes));
  }
  if (const int bytes = lammps_config_has_mpi_support(); bytes != kCommunicatorBytes) {
    return versus("with " + mpi_family(kCommunicatorBytes), "one with " + mpi_family(bytes));
  }
  if (const std::string symbol = ellipsoids::first_missing_symbol(); !symbol.empty()) {
    return versus("with the symbol " + symbol, "one without it (another C++ string ABI?)");
  }
  return "";
}

}  // namespace

extern "C" [[gnu::visibility("default")]] void lammpsplugin_init(void* lmp, void* handle,
                                                                 void* regfunc) {
  const std::string problem = difference(lmp);
  if (problem.empty()) return ellipsoids::register_styles(lmp, handle, regfunc);

  const std::string message =
      "ERROR: The active-ellipsoids plugin was built for LAMMPS " + problem +
      ". Rebuild the plugin for this LAMMPS, with CMake (-DLAMMPS_HEADER_DIR=...) or with "
      "'pyorch build-plugin --lmp ...'\n";
  if (lammps_extract_setting(lmp, "world_rank") <= 0) std::fputs(message.c_str(), stderr);
  // A failed `plugin load` would not stop the deck. LAMMPS 2 Aug 2023 may catch no exceptions.
  if (!lammps_config_has_exceptions()) std::exit(1);
  throw LAMMPS_NS::LAMMPSException(message);
}
