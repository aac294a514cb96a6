// pair_style gayberne/wca during a run.
#include "pair_gayberne_wca.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "atom.h"
#include "comm.h"
#include "compute_group_ellipsoid.h"
#include "force.h"
#include "memory.h"
#include "neighbor.h"
#include "rebuild_trigger.h"
#include "support/atoms.h"
#include "support/lammps_compat.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

std::vector<PairGayBerneWCA*> PairGayBerneWCA::instances(LAMMPS* lmp) {
  std::vector<PairGayBerneWCA*> found;
  for (;;) {
    Pair* match = lmp->force->pair_match("gayberne/wca", 1, found.size() + 1);
    auto* next = dynamic_cast<PairGayBerneWCA*>(match);
    // A style that occurs once answers to every number.
    if (!next || (!found.empty() && next == found.back())) return found;
    found.push_back(next);
  }
}

PairGayBerneWCA::PairGayBerneWCA(LAMMPS* lmp) : Pair(lmp), lists_(lmp), fault_(lmp) {
  single_enable = 0;  // single() cannot describe a force that is not central
  no_virial_fdotr_compute = 1;
  centroidstressflag = CENTROID_NOTAVAIL;
  writedata = 1;
  // LAMMPS's compute group/group needs single(). Outside a hybrid, ours can stand in for it.
  if (!force->pair) {
    stock_group_group_ = swap_compute_style(lmp, "group/group", ComputeGroupEllipsoid::create);
  }
}

PairGayBerneWCA::~PairGayBerneWCA() {
  if (stock_group_group_ && modify) swap_compute_style(lmp, "group/group", stock_group_group_);
  if (!allocated) return;
  memory->destroy(setflag);
  memory->destroy(cutsq);
}

void PairGayBerneWCA::init_style() {
  require_orientable_atoms(lmp, "Pair style gayberne/wca");
  if (!allocated) allocate();
  const Kernels& chosen = kernels_for(lmp);
  if (&chosen != kernels_ && comm->me == 0) {
    utils::logmesg(lmp, std::string("gayberne/wca: ") + chosen.instruction_set + " kernels\n");
  }
  kernels_ = &chosen;
  is_used_.assign(slots(), false);
  longest_cutoff_ = 0;
  size_is_adapted_ = is_set_up_ = false;
  searches_itself_ = force->pair == this;
  if (!searches_itself_) neighbor->add_request(this);
  require_rebuild_trigger(lmp);
  lists_.profile().restart(lmp);
}

void PairGayBerneWCA::choose_search() {
  if (!searches_itself_ || lists_.can_search()) return;
  searches_itself_ = false;
  neighbor->add_request(this);
}

void PairGayBerneWCA::setup() {
  std::vector<char> type_is_used(types_ + 1);
  for_used_pairs([&](int i, int j) { type_is_used[i] = type_is_used[j] = true; });
  require_orientations(lmp, [&](int i) { return type_is_used[atom->type[i]]; });
  is_set_up_ = true;
}

double PairGayBerneWCA::ghost_reach() const {
  return std::max(neighbor->cutneighmax, comm->cutghostuser) - neighbor->skin;
}

// Fix adapt acts after the ghosts are chosen, so they must reach farther than the cutoff.
bool PairGayBerneWCA::make_room_to_grow() {
  if (!size_is_adapted_ || !searches_itself_ || 1.25 * longest_cutoff_ <= ghost_reach())
    return false;
  neighbor->cutneighmax = 1.5 * longest_cutoff_ + neighbor->skin;
  comm->setup();
  neighbor->setup_bins();
  return true;
}

// Runs inside compute(), because only there a hybrid has applied this style's own special_bonds.
void PairGayBerneWCA::configure_lists() {
  PairKinds kinds(types_);
  for_used_pairs([&](int i, int j) {
    const double cutoff = kind_of_pair(i, j).cutoff;
    const double reach = searches_itself_ ? ghost_reach() : std::sqrt(cutsq[i][j]);
    if (size_is_adapted_ && cutoff > reach * (1 + 1e-12)) {
      stop(lmp, FLERR,
           format("Fix adapt has grown the range of types {} and {} to {:.4g}, and the neighbours "
                  "are known only to {:.4g}. {}Give pair_coeff the largest size before each run",
                  i, j, cutoff, reach,
                  searches_itself_ ? "Sizes may grow by a quarter at a time. " : ""));
    }
    for (int level = 0; level < (atom->molecular ? PairKinds::kBondLevels : 1); ++level) {
      const PairKind kind = kind_of_pair(i, j, force->special_lj[level]);
      if (kind.coefficients.epsilon != 0) kinds.add(i, j, level, kind);
    }
  });
  lists_.configure(*kernels_, settings_.mixed_precision, std::move(kinds),
                   searches_itself_ ? nullptr : list);
  lists_are_configured_ = true;
}

// Only rerun asks for forces in a set-up that has not called setup().
void PairGayBerneWCA::refuse_rerun() {
  if (is_set_up_ || !update->setupflag || update->whichflag != 1) return;
  for_used_pairs([&](int i, int j) {
    for (const Spheroid& shape : {shape_of(i, j), shape_of(j, i)}) {
      if (shape.a == shape.b && shape.well_chi(settings_.mu) == 0) continue;
      stop(lmp, FLERR,
           "The rerun command cannot read orientations, so gayberne/wca would use stale ones. Loop "
           "over the frames instead, with 'read_dump FILE STEP x y vx vy label vx mux label vy "
           "muy', 'set group all dipole v_ux v_uy 0' for atom-style variables ux = vx and uy = vy, "
           "and 'run 0'");
    }
  });
}

void PairGayBerneWCA::compute(int eflag, int vflag) {
  ev_init(eflag, vflag);
  refuse_rerun();
  if (!lists_are_configured_) configure_lists();
  // Monte Carlo fixes change types without a new neighbour list, and then ask for the energy.
  lists_.refresh(neighbor->ago == 0, eflag);

  const PairObserver tally = {
      [](void* context, IndexPair pair, double energy, const double* f) {
        auto& self = *static_cast<PairGayBerneWCA*>(context);
        const double *first = self.atom->x[pair.i], *second = self.atom->x[pair.j];
        self.ev_tally_xyz(pair.i, pair.j, self.atom->nlocal, self.force->newton_pair, energy, 0,
                          f[0], f[1], f[2], first[0] - second[0], first[1] - second[1],
                          first[2] - second[2]);
      },
      this};
  // The kernels push ghosts too. With `newton off on` LAMMPS would add that to their owners.
  const GhostForceKeeper keeper(lmp, force->newton && !force->newton_pair);
  const auto overlap = lists_.interact(particles_of(lmp), evflag ? &tally : nullptr);
  if (overlap) record_overlap(*overlap);
  fault_.raise_if_due();
}

void PairGayBerneWCA::observe(const PairObserver& observer) {
  if (!lists_are_configured_) configure_lists();
  lists_.refresh(!lists_.is_of_latest_build(), true);
  Particles particles = particles_of(lmp);
  particles.force = particles.torque = nullptr;
  lists_.interact(particles, &observer);
}

void PairGayBerneWCA::record_overlap(IndexPair pair) {
  for (const int i : {pair.i, pair.j}) {
    const double* mu = atom->mu[i];
    if (mu[0] == 0 && mu[1] == 0 && mu[2] == 0) {
      fault_.record(format(
          "Atom {} has zero orientation at step {}, because it was made during the run. Fix widom "
          "and fix gcmc try atoms without an orientation, and so cannot be used with gayberne/wca. "
          "With fix deposit or fix pour, add 'orient random' to fix brownian/ellipsoid",
          atom->tag[i], update->ntimestep));
    }
    fault_.record(orientation_problem(lmp, i));
  }
  fault_.record(format(
      "Atoms {} and {} overlap at step {} so deeply that gayberne/wca is not defined. Relax the "
      "start with a sigma0 larger than a and the limit keyword of fix brownian/ellipsoid; or, if "
      "the start was relaxed, use a smaller timestep",
      atom->tag[pair.i], atom->tag[pair.j], update->ntimestep));
}

void PairGayBerneWCA::finish() {
  fault_.raise();
  lists_.profile().log(lmp);
}

double PairGayBerneWCA::memory_usage() {
  return Pair::memory_usage() + lists_.bytes();
}

}  // namespace ellipsoids
