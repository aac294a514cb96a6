// Registers the styles.
#include "styles.h"

#include "brownian/fix_brownian_ellipsoid.h"
#include "pair/compute_density_ellipsoid.h"
#include "pair/compute_group_ellipsoid.h"
#include "pair/fix_align_ellipsoid.h"
#include "pair/pair_gayberne_wca.h"
#include "pair/pair_rod_wca.h"
#include "pair/rebuild_trigger.h"
#include "step/fix_dt_ellipsoid.h"
#include "step/run_time.h"
#include "wall/fix_wall_ellipsoid.h"

namespace ellipsoids {
namespace {

using LAMMPS_NS::LAMMPS;

// The layout of lammpsplugin_t, whose header is missing from installed copies of LAMMPS.
struct Registration {
  const char *version, *style, *name, *info, *author;
  void* factory;
  void* handle;
};

template <class Style>
LAMMPS_NS::Pair* create_pair(LAMMPS* lmp) {
  return new Style(lmp);
}

template <class Style>
LAMMPS_NS::Fix* create_fix(LAMMPS* lmp, int count, char** words) {
  return new Style(lmp, count, words);
}

LAMMPS_NS::Command* create_run_time(LAMMPS* lmp) {
  return new RunTime(lmp);
}

}  // namespace

void register_styles(void* lmp, void* handle, void* regfunc) {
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
  add("pair", "gayberne/wca", "pair gayberne/wca", create_pair<PairGayBerneWCA>);
  add("pair", "rod/wca", "pair rod/wca", create_pair<PairRodWCA>);
  add("fix", "brownian/ellipsoid", "fix brownian/ellipsoid", create_fix<FixBrownianEllipsoid>);
  add("fix", FixLastMoves::kStyle, "internal: keeps each atom's last move",
      create_fix<FixLastMoves>);
  add("fix", "dt/ellipsoid", "fix dt/ellipsoid", create_fix<FixDtEllipsoid>);
  add("command", "run/time", "run/time", create_run_time);
  add("fix", "wall/ellipsoid", "fix wall/ellipsoid", create_fix<FixWallEllipsoid>);
  add("fix", "align/ellipsoid", "fix align/ellipsoid", create_fix<FixAlignEllipsoid>);
  add("fix", FixRebuildTrigger::kStyle, "internal: rebuilds neighbour lists in time",
      create_fix<FixRebuildTrigger>);
  add("compute", "density/ellipsoid", "compute density/ellipsoid", ComputeDensityEllipsoid::create);
  add("compute", "group/ellipsoid", "compute group/ellipsoid", ComputeGroupEllipsoid::create);
}

}  // namespace ellipsoids
