// pair_style gayberne/wca: its arguments, mixing, and changes by fix adapt.
#include <algorithm>
#include <cmath>

#include "atom.h"
#include "comm.h"
#include "force.h"
#include "memory.h"
#include "pair_gayberne_wca.h"
#include "support/arguments.h"
#include "support/lammps_compat.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

void PairGayBerneWCA::allocate() {
  allocated = 1;
  types_ = atom->ntypes;
  memory->create(setflag, types_ + 1, types_ + 1, "pair:setflag");
  memory->create(cutsq, types_ + 1, types_ + 1, "pair:cutsq");
  std::fill_n(setflag[0], slots(), 0);
  table_.reset(types_);
  last_mixed_.resize(slots());
  is_used_.resize(slots());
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
  PairEntry entry;
  entry.epsilon = arguments.not_negative("epsilon");
  entry.sigma0 = arguments.positive("sigma0");
  entry.shape = arguments.shape();
  if (!arguments.done()) entry.shape.side_over_end = arguments.positive("side_over_end");
  if (!arguments.done()) arguments.reject_next();

  if (!allocated) allocate();
  finest_length_.reset();
  int i_first = 0, i_last = 0, j_first = 0, j_last = 0;
  utils::bounds(FLERR, words[0], 1, types_, i_first, i_last, error);
  utils::bounds(FLERR, words[1], 1, types_, j_first, j_last, error);
  if (i_first > j_last) error->all(FLERR, "pair_coeff I J names no pair: I must not exceed J");
  for (int i = i_first; i <= i_last; ++i) {
    for (int j = std::max(i, j_first); j <= j_last; ++j) {
      table_.set(i, j, entry);
      setflag[i][j] = 1;
    }
  }
}

// In a hybrid, a type may meet this style only in an unlike pair, whose line then gives its shape.
Spheroid PairGayBerneWCA::shape_of(int type, int partner) const {
  const int other = setflag[type][type] ? type : partner;
  return table_.get(std::min(type, other), std::max(type, other)).shape;
}

PairEntry PairGayBerneWCA::mixed(int i, int j) {
  const PairEntry first = table_.get(i, i), second = table_.get(j, j);
  return {mix_energy(first.epsilon, second.epsilon, first.sigma0, second.sigma0),
          mix_distance(first.sigma0, second.sigma0), first.shape};
}

double PairGayBerneWCA::init_one(int i, int j) {
  if (!setflag[i][j]) table_.set(i, j, last_mixed_[slot(i, j)] = mixed(i, j));
  const Spheroid given = table_.get(i, j).shape;
  const auto is_given = [&](const Spheroid& s) { return s.a == given.a && s.b == given.b; };
  if (!is_given(shape_of(i, j)) && !is_given(shape_of(j, i)) && comm->me == 0) {
    error->warning(FLERR, format("pair_coeff {} {} sets only epsilon and sigma0: the shapes are "
                                 "those of the two types",
                                 i, j));
  }
  is_used_[slot(i, j)] = true;
  check_entry(i, j);
  return kind_of_pair(i, j).cutoff;
}

// After any change to the coefficients of a pair in use.
void PairGayBerneWCA::check_entry(int i, int j) {
  const PairEntry entry = table_.get(i, j);
  for (const Spheroid& shape : {shape_of(i, j), shape_of(j, i)}) {
    const bool is_valid = entry.epsilon >= 0 && entry.sigma0 > 0 && shape.b > 0 &&
                          shape.a >= shape.b && shape.side_over_end > 0;
    if (!is_valid || !std::isfinite(entry.epsilon + entry.sigma0 + shape.a)) {
      stop(lmp, FLERR,
           format(
               "Fix adapt has given types {} and {} epsilon {:.6g}, sigma0 {:.6g}, a {:.6g} and b "
               "{:.6g}. Its variables must keep epsilon >= 0, sigma0 > 0, a >= b > 0 and "
               "side_over_end > 0",
               i, j, entry.epsilon, entry.sigma0, shape.a, shape.b));
    }
  }
  if (std::abs(shape_of(i, j).well_chi(settings_.mu)) > 1 - 1e-9) {
    stop(lmp, FLERR,
         format("side_over_end^(1/mu) of type {} is too far from 1. Use a ratio nearer 1, or a "
                "larger mu",
                i));
  }
  warn_of_contact(i, j);
  longest_cutoff_ = std::max(longest_cutoff_, kind_of_pair(i, j).cutoff);
  finest_length_.reset();
  lists_are_configured_ = false;
}

void* PairGayBerneWCA::extract(const char* name, int& dimension) {
  const std::string wanted = name;
  dimension = 2;
  if (wanted == "sigma0" || wanted == "a" || wanted == "b") size_is_adapted_ = true;
  return static_cast<void*>(table_.array(wanted));
}

void PairGayBerneWCA::reinit() {
  longest_cutoff_ = 0;
  for_used_pairs([&](int i, int j) {
    if (!setflag[i][j]) {
      // A mixed value follows its two types, unless fix adapt has set it.
      const PairEntry now = table_.get(i, j), before = last_mixed_[slot(i, j)];
      PairEntry entry = last_mixed_[slot(i, j)] = mixed(i, j);
      if (now.epsilon != before.epsilon) entry.epsilon = now.epsilon;
      if (now.sigma0 != before.sigma0) entry.sigma0 = now.sigma0;
      table_.set(i, j, entry);
    }
    check_entry(i, j);
  });
}

PairKind PairGayBerneWCA::kind_of_pair(int i, int j, double weight) const {
  const PairEntry entry = table_.get(i, j);
  std::pair shapes(shape_of(i, j), shape_of(j, i));
  if (contact_ == Contact::kAdditive) shapes = additive_shapes(shapes.first, shapes.second);
  return pair_kind(shapes.first, shapes.second, weight * entry.epsilon, entry.sigma0, settings_.nu,
                   settings_.mu);
}

void PairGayBerneWCA::warn_of_contact(int i, int j) {
  if (contact_ != Contact::kUnstated || has_warned_of_contact_) return;
  const double excess = gaussian_contact_error(shape_of(i, j), shape_of(j, i));
  if (excess <= 0.1 || table_.get(i, j).epsilon == 0) return;
  has_warned_of_contact_ = true;
  if (comm->me != 0) return;
  error->warning(FLERR,
                 format("Types {} and {} differ so much in size that their contact distance is "
                        "{:.0f} % off. Add 'contact additive' to pair_style gayberne/wca to have "
                        "them touch where their surfaces do, or 'contact gaussian' to keep this",
                        i, j, 100 * excess));
}

double PairGayBerneWCA::finest_length() const {
  if (finest_length_) return *finest_length_;
  double finest = HUGE_VAL;
  for_used_pairs([&](int i, int j) {
    const PairEntry entry = table_.get(i, j);
    if (entry.epsilon == 0) return;
    finest = std::min({finest, entry.sigma0, shape_of(i, j).b, shape_of(j, i).b});
  });
  return *(finest_length_ = finest);
}

std::vector<Repeller> PairGayBerneWCA::repellers(int type) const {
  std::vector<Repeller> found;
  for (int partner = 1; partner <= types_; ++partner) {
    const int i = std::min(type, partner), j = std::max(type, partner);
    const PairEntry entry = table_.get(i, j);
    if (is_used_[slot(i, j)] && entry.epsilon > 0) {
      found.push_back({entry.epsilon, entry.sigma0, shape_of(type, partner)});
    }
  }
  return found;
}

}  // namespace ellipsoids
