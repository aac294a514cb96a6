// Registers the styles, once it is sure that this is the LAMMPS they were compiled for.
#include <cstdio>
#include <string>

#include "exceptions.h"
#include "fix_brownian_ellipsoid.h"
#include "fix_wall_ellipsoid.h"
#include "library.h"
#include "pair_gayberne_wca.h"

namespace {

using LAMMPS_NS::LAMMPS;

// The layout of lammpsplugin_t, whose header is missing from installed copies of LAMMPS.
struct Registration {
  const char *version, *style, *name, *info, *author;
  void* factory;
  void* handle;
};

LAMMPS_NS::Pair* create_pair(LAMMPS* lmp) {
  return new ellipsoids::PairGayBerneWCA(lmp);
}

template <class Style>
LAMMPS_NS::Fix* create_fix(LAMMPS* lmp, int count, char** words) {
  return new Style(lmp, count, words);
}

// Class layouts change between versions, so only the C interface is safe until this has passed.
void require_matching_lammps(void* lmp) {
  const auto describe = [](int version, int id_bytes) {
    return std::to_string(version) + " with " + std::to_string(8 * id_bytes) + "-bit atom ids";
  };
  const std::string expected = describe(ELLIPSOIDS_LAMMPS_VERSION, sizeof(LAMMPS_NS::tagint));
  const std::string found = describe(lammps_version(lmp), lammps_extract_setting(lmp, "tagint"));
  if (found == expected) return;
  const std::string message =
      "ERROR: The active-ellipsoids plugin was built for LAMMPS version " + expected +
      ", but this is version " + found +
      ". Rebuild the plugin with CMake against this LAMMPS (-DLAMMPS_HEADER_DIR=...)\n";
  if (lammps_extract_setting(lmp, "world_rank") <= 0) std::fputs(message.c_str(), stderr);
  throw LAMMPS_NS::LAMMPSException(message);
}

}  // namespace

extern "C" [[gnu::visibility("default")]] void lammpsplugin_init(void* lmp, void* handle,
                                                                 void* regfunc) {
  require_matching_lammps(lmp);
  const auto add = [&](const char* style, const char* name, const char* info, auto* factory) {
    Registration record = {static_cast<LAMMPS*>(lmp)->version,
                           style,
                           name,
                           info,
                           "active-ellipsoids " ELLIPSOIDS_VERSION,
                           reinterpret_cast<void*>(factory),
                           handle};
    reinterpret_cast<void (*)(Registration*, void*)>(regfunc)(&record, lmp);
  };
  add("pair", "gayberne/wca", "pair gayberne/wca", create_pair);
  add("fix", "brownian/ellipsoid", "fix brownian/ellipsoid",
      create_fix<ellipsoids::FixBrownianEllipsoid>);
  add("fix", "wall/ellipsoid", "fix wall/ellipsoid", create_fix<ellipsoids::FixWallEllipsoid>);
}
