// Our pair styles during a run.
#include "pair_ellipsoid.h"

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

std::vector<PairEllipsoid*> PairEllipsoid::instances(LAMMPS* lmp) {
  if (auto* alone = dynamic_cast<PairEllipsoid*>(lmp->force->pair)) return {alone};
  std::vector<PairEllipsoid*> found;
  const Pair* last = nullptr;
  for (int number = 1;; ++number) {
    // The pattern passes over `hybrid` itself. A style that is alone answers to every number.
    Pair* next = lmp->force->pair_match("^[^h]", 0, number);
    if (!next || next == last) return found;
    if (auto* ours = dynamic_cast<PairEllipsoid*>(next)) found.push_back(ours);
    last = next;
  }
}

std::optional<Shape> PairEllipsoid::shape_of_type(LAMMPS* lmp, int type) {
  for (const PairEllipsoid* pair : instances(lmp)) {
    for (int partner = 1; partner <= pair->types_; ++partner) {
      if (pair->is_used(type, partner)) return pair->shape_of(type, partner);
    }
  }
  return std::nullopt;
}

PairEllipsoid::PairEllipsoid(LAMMPS* lmp, Style style)
    : Pair(lmp), style_(std::move(style)), lists_(lmp), fault_(lmp) {
  single_enable = 0;  // single() cannot describe a force that is not central
  no_virial_fdotr_compute = 1;
  centroidstressflag = CENTROID_NOTAVAIL;
  writedata = 1;
  // LAMMPS's compute group/group needs single(). Outside a hybrid, ours can stand in for it.
  if (!force->pair) {
    stock_group_group_ = swap_compute_style(lmp, "group/group", ComputeGroupEllipsoid::create);
  }
}

PairEllipsoid::~PairEllipsoid() {
  if (stock_group_group_ && modify) swap_compute_style(lmp, "group/group", stock_group_group_);
  if (!allocated) return;
  memory->destroy(setflag);
  memory->destroy(cutsq);
  for (double**& values : table_) memory->destroy(values);
}

void PairEllipsoid::init_style() {
  require_orientable_atoms(lmp, "Pair style " + style_.name);
  refuse_other_bodies();
  if (!allocated) allocate();
  const Kernels& chosen = kernels_for(lmp);
  if (&chosen != kernels_ && comm->me == 0) {
    utils::logmesg(lmp, style_.name + ": " + chosen.instruction_set + " kernels\n");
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

void PairEllipsoid::refuse_other_bodies() {
  for (const PairEllipsoid* other : instances(lmp)) {
    if (other->style_.body == style_.body) continue;
    stop(lmp, FLERR,
         format("Pair styles {} and {} cannot be mixed, since neither knows how a rod meets a "
                "spheroid. Use one of them for all types. In both, a sphere is as long as wide",
                style_.name, other->style_.name));
  }
}

void PairEllipsoid::choose_search() {
  if (!searches_itself_ || lists_.can_search()) return;
  searches_itself_ = false;
  neighbor->add_request(this);
}

void PairEllipsoid::setup() {
  std::vector<char> type_is_used(types_ + 1);
  for_used_pairs([&](int i, int j) { type_is_used[i] = type_is_used[j] = true; });
  require_orientations(lmp, [&](int i) { return type_is_used[atom->type[i]]; });
  is_set_up_ = true;
}

double PairEllipsoid::ghost_reach() const {
  return std::max(neighbor->cutneighmax, comm->cutghostuser) - neighbor->skin;
}

// Fix adapt acts after the ghosts are chosen, so they must reach farther than the cutoff.
bool PairEllipsoid::make_room_to_grow() {
  if (!size_is_adapted_ || !searches_itself_ || 1.25 * longest_cutoff_ <= ghost_reach())
    return false;
  neighbor->cutneighmax = 1.5 * longest_cutoff_ + neighbor->skin;
  comm->setup();
  neighbor->setup_bins();
  return true;
}

// Runs inside compute(), because only there a hybrid has applied this style's own special_bonds.
void PairEllipsoid::configure_lists() {
  PairKinds kinds(types_);
  for_used_pairs([&](int i, int j) {
    const double cutoff = kind_of_pair(i, j).extent.cutoff;
    const double reach = searches_itself_ ? ghost_reach() : std::sqrt(cutsq[i][j]);
    if (size_is_adapted_ && cutoff > reach * (1 + 1e-12)) {
      stop(lmp, FLERR,
           format("Fix adapt has grown the range of types {} and {} to {:.4g}, and the neighbours "
                  "are known only to {:.4g}. {}Give pair_coeff the largest size before each run",
                  i, j, cutoff, reach,
                  searches_itself_ ? "Sizes may grow by a quarter at a time. " : ""));
    }
    for (int level = 0; level < (atom->molecular ? PairKinds::kBondLevels : 1); ++level) {
      const double weight = force->special_lj[level];
      if (weight * entry(i, j).epsilon != 0) kinds.add(i, j, level, kind_of_pair(i, j, weight));
    }
  });
  lists_.configure(*kernels_, mixed_precision_, std::move(kinds),
                   searches_itself_ ? nullptr : list);
  lists_are_configured_ = true;
}

// Only rerun asks for forces in a set-up that has not called setup().
void PairEllipsoid::refuse_rerun() {
  if (is_set_up_ || !update->setupflag || update->whichflag != 1) return;
  for_used_pairs([&](int i, int j) {
    for (const PairEntry& particle : {entry_of_type(i, j), entry_of_type(j, i)}) {
      if (is_isotropic(particle)) continue;
      stop(lmp, FLERR,
           "The rerun command cannot read orientations, so " + style_.name +
               " would use stale ones. Loop "
               "over the frames instead, with 'read_dump FILE STEP x y vx vy label vx mux label vy "
               "muy', 'set group all dipole v_ux v_uy 0' for atom-style variables ux = vx and uy = "
               "vy, "
               "and 'run 0'");
    }
  });
}

void PairEllipsoid::compute(int eflag, int vflag) {
  ev_init(eflag, vflag);
  refuse_rerun();
  if (!lists_are_configured_) configure_lists();
  // Monte Carlo fixes change types without a new neighbour list, and then ask for the energy.
  lists_.refresh(neighbor->ago == 0, eflag);

  const PairObserver tally = {
      [](void* context, IndexPair pair, double energy, const double* f) {
        auto& self = *static_cast<PairEllipsoid*>(context);
        const double *first = self.atom->x[pair.i], *second = self.atom->x[pair.j];
        self.ev_tally_xyz(pair.i, pair.j, self.atom->nlocal, self.force->newton_pair, energy, 0,
                          f[0], f[1], f[2], first[0] - second[0], first[1] - second[1],
                          first[2] - second[2]);
      },
      this};
  // The kernels push ghosts too. With `newton off on` LAMMPS would add that to their owners.
  const GhostForceKeeper keeper(lmp, force->newton && !force->newton_pair);
  // Compute fep and fix numdiff call again to measure. They restore the forces, but no torques.
  Particles particles = particles_of(lmp);
  if (std::exchange(torques_added_at_, update->ntimestep) == update->ntimestep) {
    unwanted_torques_.assign(3 * size_t(atom->nlocal + atom->nghost), 0);
    particles.torque = reinterpret_cast<double (*)[3]>(unwanted_torques_.data());
  }
  const auto overlap = lists_.interact(particles, evflag ? &tally : nullptr);
  if (overlap) record_overlap(*overlap);
  fault_.raise_if_due();
}

void PairEllipsoid::observe(const PairObserver& observer) {
  if (!lists_are_configured_) configure_lists();
  lists_.refresh(!lists_.is_of_latest_build(), true);
  Particles particles = particles_of(lmp);
  particles.force = particles.torque = nullptr;
  lists_.interact(particles, &observer);
}

void PairEllipsoid::record_overlap(IndexPair pair) {
  for (const int i : {pair.i, pair.j}) {
    const double* mu = atom->mu[i];
    if (mu[0] == 0 && mu[1] == 0 && mu[2] == 0) {
      fault_.record(format(
          "Atom {} has zero orientation at step {}, because it was made during the run. Fix widom "
          "and fix gcmc try atoms without an orientation, and so cannot be used with {}. "
          "With fix deposit or fix pour, add 'orient random' to fix brownian/ellipsoid",
          atom->tag[i], update->ntimestep, style_.name));
    }
    fault_.record(orientation_problem(lmp, i));
  }
  fault_.record(format("Atoms {} and {} overlap at step {} so deeply that {} is not defined{}",
                       atom->tag[pair.i], atom->tag[pair.j], update->ntimestep, style_.name,
                       style_.overlap_advice));
}

void PairEllipsoid::finish() {
  fault_.raise();
  lists_.profile().log(lmp, style_.name);
}

double PairEllipsoid::memory_usage() {
  return Pair::memory_usage() + lists_.bytes();
}

}  // namespace ellipsoids
