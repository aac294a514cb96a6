#include "pair_gayberne_wca.h"

#include <algorithm>
#include <cmath>

#include "arguments.h"
#include "atom.h"
#include "atoms.h"
#include "comm.h"
#include "force.h"
#include "lammps_compat.h"
#include "memory.h"
#include "neigh_list.h"
#include "neighbor.h"
#include "update.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

PairGayBerneWCA::PairGayBerneWCA(LAMMPS* lmp) : Pair(lmp), fault_(lmp) {
  single_enable = 0;  // single() cannot describe a force that is not central
  no_virial_fdotr_compute = 1;
  centroidstressflag = CENTROID_NOTAVAIL;
  writedata = 1;
}

PairGayBerneWCA::~PairGayBerneWCA() {
  if (!allocated) return;
  memory->destroy(setflag);
  memory->destroy(cutsq);
}

void PairGayBerneWCA::allocate() {
  allocated = 1;
  types_ = atom->ntypes;
  memory->create(setflag, types_ + 1, types_ + 1, "pair:setflag");
  memory->create(cutsq, types_ + 1, types_ + 1, "pair:cutsq");
  entries_.assign(slot(types_, types_) + 1, {});
  std::fill_n(setflag[0], entries_.size(), 0);
}

void PairGayBerneWCA::settings(int count, char** words) {
  const bool is_substyle = force->pair != this;
  Arguments arguments(lmp,
                      "pair_style gayberne/wca [nu NU] [mu MU] [precision double|mixed] [contact "
                      "gaussian|additive]",
                      count, words, 0, is_substyle ? kNoWord : 1);
  Settings chosen;
  Contact contact = Contact::kUnstated;
  while (!arguments.done()) {
    if (arguments.take("nu")) {
      chosen.nu = arguments.number("nu");
    } else if (arguments.take("mu")) {
      chosen.mu = arguments.number("mu");
    } else if (arguments.take("precision")) {
      chosen.mixed_precision = arguments.choice("precision", "double", "mixed");
    } else if (arguments.take("contact")) {
      const bool is_additive = arguments.choice("contact", "gaussian", "additive");
      contact = is_additive ? Contact::kAdditive : Contact::kGaussian;
    } else {
      arguments.reject_next();
    }
  }
  settings_ = chosen;
  contact_ = contact;
}

void PairGayBerneWCA::coeff(int count, char** words) {
  Arguments arguments(lmp, "pair_coeff I J epsilon sigma0 a b [side_over_end]", count, words, 2,
                      force->pair != this ? 1 : 0);
  Entry entry;
  entry.epsilon = arguments.not_negative("epsilon");
  entry.sigma0 = arguments.positive("sigma0");
  entry.shape = arguments.shape();
  if (!arguments.done()) entry.shape.side_over_end = arguments.positive("side_over_end");
  if (!arguments.done()) arguments.reject_next();

  if (!allocated) allocate();
  int i_first = 0, i_last = 0, j_first = 0, j_last = 0;
  utils::bounds(FLERR, words[0], 1, types_, i_first, i_last, error);
  utils::bounds(FLERR, words[1], 1, types_, j_first, j_last, error);
  if (i_first > j_last) error->all(FLERR, "pair_coeff I J names no pair: I must not exceed J");
  for (int i = i_first; i <= i_last; ++i) {
    for (int j = std::max(i, j_first); j <= j_last; ++j) {
      entries_[slot(i, j)] = entry;
      setflag[i][j] = 1;
    }
  }
}

void PairGayBerneWCA::init_style() {
  require_orientable_atoms(lmp, "Pair style gayberne/wca");
  if (!allocated) allocate();
  const Kernels& chosen = kernels_for(lmp);
  if (&chosen != kernels_ && comm->me == 0) {
    utils::logmesg(lmp, std::string("gayberne/wca: ") + chosen.instruction_set + " kernels\n");
  }
  kernels_ = &chosen;
  is_used_.assign(entries_.size(), false);
  neighbor->add_request(this);
}

// In a hybrid, a type may meet this style only in an unlike pair, whose line then gives its shape.
const Spheroid& PairGayBerneWCA::shape_of(int type, int partner) const {
  const int other = setflag[type][type] ? type : partner;
  return entries_[slot(std::min(type, other), std::max(type, other))].shape;
}

double PairGayBerneWCA::init_one(int i, int j) {
  Entry& entry = entries_[slot(i, j)];
  if (!setflag[i][j]) {
    const Entry &first = entries_[slot(i, i)], &second = entries_[slot(j, j)];
    entry.epsilon = mix_energy(first.epsilon, second.epsilon, first.sigma0, second.sigma0);
    entry.sigma0 = mix_distance(first.sigma0, second.sigma0);
    entry.shape = first.shape;
  }
  const Spheroid &first = shape_of(i, j), &second = shape_of(j, i);
  const auto is_given = [&](const Spheroid& s) {
    return s.a == entry.shape.a && s.b == entry.shape.b;
  };
  if (!is_given(first) && !is_given(second) && comm->me == 0) {
    error->warning(
        FLERR,
        "pair_coeff {} {} sets only epsilon and sigma0: the shapes are those of the two types", i,
        j);
  }
  if (std::abs(first.well_chi(settings_.mu)) > 1 - 1e-9) {
    stop(lmp, FLERR,
         format("side_over_end^(1/mu) of type {} is too far from 1. Use a ratio nearer 1, or a "
                "larger mu",
                i));
  }
  warn_of_contact(i, j);
  is_used_[slot(i, j)] = true;
  lists_are_configured_ = false;
  return kind_of_pair(i, j).cutoff;
}

PairKind PairGayBerneWCA::kind_of_pair(int i, int j, double weight) const {
  const Entry& entry = entries_[slot(i, j)];
  std::pair shapes(shape_of(i, j), shape_of(j, i));
  if (contact_ == Contact::kAdditive) shapes = additive_shapes(shapes.first, shapes.second);
  return pair_kind(shapes.first, shapes.second, weight * entry.epsilon, entry.sigma0, settings_.nu,
                   settings_.mu);
}

void PairGayBerneWCA::warn_of_contact(int i, int j) {
  if (contact_ != Contact::kUnstated || has_warned_of_contact_) return;
  const double excess = gaussian_contact_error(shape_of(i, j), shape_of(j, i));
  if (excess <= 0.1 || entries_[slot(i, j)].epsilon == 0) return;
  has_warned_of_contact_ = true;
  if (comm->me != 0) return;
  error->warning(FLERR,
                 format("Types {} and {} differ so much in size that their contact distance is "
                        "{:.0f} % off. Add 'contact additive' to pair_style gayberne/wca to have "
                        "them touch where their surfaces do, or 'contact gaussian' to keep this",
                        i, j, 100 * excess));
}

void PairGayBerneWCA::setup() {
  std::vector<char> type_is_used(types_ + 1);
  for (int i = 1; i <= types_; ++i) {
    for (int j = i; j <= types_; ++j) {
      if (is_used_[slot(i, j)]) type_is_used[i] = type_is_used[j] = true;
    }
  }
  require_orientations(lmp, [&](int i) { return type_is_used[atom->type[i]]; });
}

double PairGayBerneWCA::finest_length() const {
  double finest = HUGE_VAL;
  for (const Entry& entry : entries_) {
    if (entry.epsilon > 0) finest = std::min({finest, entry.sigma0, entry.shape.b});
  }
  return finest;
}

std::vector<Repeller> PairGayBerneWCA::repellers(int type) const {
  std::vector<Repeller> found;
  for (int partner = 1; partner <= types_; ++partner) {
    const int pair = slot(std::min(type, partner), std::max(type, partner));
    const Entry& entry = entries_[pair];
    if (is_used_[pair] && entry.epsilon > 0) {
      found.push_back({entry.epsilon, entry.sigma0, shape_of(type, partner)});
    }
  }
  return found;
}

// Runs inside compute(), because only there a hybrid has applied this style's own special_bonds.
void PairGayBerneWCA::configure_lists() {
  std::vector<PairKind> kinds;
  kind_of_.assign(4 * entries_.size(), -1);
  for (int i = 1; i <= types_; ++i) {
    for (int j = i; j <= types_; ++j) {
      const Entry& entry = entries_[slot(i, j)];
      for (int level = 0; level < (atom->molecular ? 4 : 1); ++level) {
        const double epsilon = entry.epsilon * force->special_lj[level];
        if (!is_used_[slot(i, j)] || epsilon == 0) continue;
        kind_of_[4 * slot(i, j) + level] = kind_of_[4 * slot(j, i) + level] = kinds.size();
        kinds.push_back(kind_of_pair(i, j, force->special_lj[level]));
      }
    }
  }
  lists_.configure(settings_.mixed_precision ? kernels_->in_mixed : kernels_->in_double, kinds,
                   neighbor->cutneighmax + neighbor->skin);
  lists_are_configured_ = true;
}

void PairGayBerneWCA::fill_lists() {
  lists_.clear();
  const int* type = atom->type;
  for (int n = 0; n < list->inum; ++n) {
    const int i = list->ilist[n];
    const int *neighbours = list->firstneigh[i], *kinds = &kind_of_[4 * slot(type[i], 0)];
    for (int m = 0, count = list->numneigh[i]; m < count; ++m) {
      const int j = neighbours[m] & NEIGHMASK;
      const int kind = kinds[4 * type[j] + sbmask(neighbours[m])];
      if (kind >= 0) lists_.add(kind, type[i] <= type[j] ? IndexPair{i, j} : IndexPair{j, i});
    }
  }
}

void PairGayBerneWCA::compute(int eflag, int vflag) {
  ev_init(eflag, vflag);
  // Monte Carlo fixes change types without a new neighbour list, and then ask for the energy.
  if (!lists_are_configured_ || neighbor->ago == 0 || eflag) {
    if (!lists_are_configured_) configure_lists();
    fill_lists();
  }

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
  const auto overlap =
      lists_.interact(particles_of(lmp), atom->nlocal + atom->nghost, evflag ? &tally : nullptr);
  if (overlap) {
    fault_.record(format(
        "Atoms {} and {} overlap at step {} so deeply that gayberne/wca is not defined. Relax the "
        "start with a sigma0 larger than a and the limit keyword of fix brownian/ellipsoid; or, if "
        "the start was relaxed, use a smaller timestep",
        atom->tag[overlap->i], atom->tag[overlap->j], update->ntimestep));
  }
  fault_.raise_if_due();
}

void PairGayBerneWCA::finish() {
  fault_.raise();
}

double PairGayBerneWCA::memory_usage() {
  return Pair::memory_usage() + lists_.bytes();
}

}  // namespace ellipsoids
