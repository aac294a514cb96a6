// The coefficients of our pair styles: arguments, mixing, changes by fix adapt, and files.
#include <algorithm>
#include <cmath>

#include "atom.h"
#include "comm.h"
#include "force.h"
#include "memory.h"
#include "pair_ellipsoid.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

void PairEllipsoid::allocate() {
  allocated = 1;
  types_ = atom->ntypes;
  memory->create(setflag, types_ + 1, types_ + 1, "pair:setflag");
  memory->create(cutsq, types_ + 1, types_ + 1, "pair:cutsq");
  std::fill_n(setflag[0], slots(), 0);
  for (double**& values : table_) {
    memory->create(values, types_ + 1, types_ + 1, "pair:coefficients");
    std::fill_n(values[0], slots(), 0);
  }
  last_mixed_.resize(slots());
  is_used_.resize(slots());
}

PairEntry PairEllipsoid::entry(int i, int j) const {
  PairEntry values;
  for (size_t k = 0; k < kFields.size(); ++k) values.*kFields[k] = table_[k][0][slot(i, j)];
  return values;
}

void PairEllipsoid::set_entry(int i, int j, const PairEntry& values) {
  for (size_t k = 0; k < kFields.size(); ++k) table_[k][0][slot(i, j)] = values.*kFields[k];
}

// In a hybrid, a type may meet this style only in an unlike pair, whose line then gives its shape.
PairEntry PairEllipsoid::entry_of_type(int type, int partner) const {
  return entry(type, setflag[type][type] ? type : partner);
}

void PairEllipsoid::settings(int count, char** words) {
  const bool is_substyle = force->pair != this;
  Arguments arguments(lmp, format("pair_style {} {}", style_.name, style_.keywords), count, words,
                      0, is_substyle ? kNoWord : 1);
  mixed_precision_ = 0;
  reset_keywords();
  while (!arguments.done()) {
    if (arguments.take("precision")) {
      mixed_precision_ = arguments.choice("precision", "double", "mixed");
    } else if (!read_keyword(arguments)) {
      arguments.reject_next();
    }
  }
}

void PairEllipsoid::coeff(int count, char** words) {
  Arguments arguments(lmp, "pair_coeff I J epsilon sigma0 " + style_.coefficients, count, words, 2,
                      force->pair != this ? 1 : 0);
  PairEntry given;
  given.epsilon = arguments.not_negative("epsilon");
  given.sigma0 = arguments.positive("sigma0");
  const Shape size = arguments.shape();
  given.a = size.a;
  given.b = size.b;
  if (!arguments.done() && !style_.extra.empty()) given.extra = arguments.positive(style_.extra);
  if (!arguments.done()) arguments.reject_next();

  if (!allocated) allocate();
  finest_length_.reset();
  int i_first = 0, i_last = 0, j_first = 0, j_last = 0;
  utils::bounds(FLERR, words[0], 1, types_, i_first, i_last, error);
  utils::bounds(FLERR, words[1], 1, types_, j_first, j_last, error);
  if (i_first > j_last) error->all(FLERR, "pair_coeff I J names no pair: I must not exceed J");
  for (int i = i_first; i <= i_last; ++i) {
    for (int j = std::max(i, j_first); j <= j_last; ++j) {
      set_entry(i, j, given);
      setflag[i][j] = 1;
    }
  }
}

PairEntry PairEllipsoid::mixed(int i, int j) {
  PairEntry result = entry(i, i);
  const PairEntry other = entry(j, j);
  result.epsilon = mix_energy(result.epsilon, other.epsilon, result.sigma0, other.sigma0);
  result.sigma0 = mix_distance(result.sigma0, other.sigma0);
  return result;
}

double PairEllipsoid::init_one(int i, int j) {
  if (!setflag[i][j]) set_entry(i, j, last_mixed_[slot(i, j)] = mixed(i, j));
  const PairEntry given = entry(i, j);
  const auto is_given = [&](const Shape& s) { return s.a == given.a && s.b == given.b; };
  if (!is_given(shape_of(i, j)) && !is_given(shape_of(j, i)) && comm->me == 0) {
    error->warning(FLERR, format("pair_coeff {} {} sets only epsilon and sigma0: the shapes are "
                                 "those of the two types",
                                 i, j));
  }
  is_used_[slot(i, j)] = true;
  accept_entry(i, j);
  return kind_of_pair(i, j).extent.cutoff;
}

// After any change to the coefficients of a pair in use.
void PairEllipsoid::accept_entry(int i, int j) {
  const PairEntry pair = entry(i, j);
  for (const PairEntry& particle : {entry_of_type(i, j), entry_of_type(j, i)}) {
    const bool is_valid = pair.epsilon >= 0 && pair.sigma0 > 0 && particle.b > 0 &&
                          particle.a >= particle.b && particle.extra > 0;
    if (is_valid && std::isfinite(pair.epsilon + pair.sigma0 + particle.a)) continue;
    stop(lmp, FLERR,
         format("Fix adapt has given types {} and {} epsilon {:.6g}, sigma0 {:.6g}, a {:.6g} and b "
                "{:.6g}. Its variables must keep epsilon >= 0, sigma0 > 0, a >= b > 0{}",
                i, j, pair.epsilon, pair.sigma0, particle.a, particle.b,
                style_.extra.empty() ? "" : " and " + style_.extra + " > 0"));
  }
  check_pair(i, j);
  longest_cutoff_ = std::max(longest_cutoff_, kind_of_pair(i, j).extent.cutoff);
  finest_length_.reset();
  lists_are_configured_ = false;
}

void* PairEllipsoid::extract(const char* name, int& dimension) {
  std::string wanted = name;
  if (wanted == "length" || wanted == "width") wanted = wanted == "length" ? "a" : "b";
  dimension = 2;
  if (wanted == "sigma0" || wanted == "a" || wanted == "b") size_is_adapted_ = true;
  const std::array<std::string, kFields.size()> names = {"epsilon", "sigma0", "a", "b",
                                                         style_.extra};
  const auto found = std::find(names.begin(), names.end(), wanted);
  return found == names.end() ? nullptr : static_cast<void*>(table_[found - names.begin()]);
}

void PairEllipsoid::reinit() {
  longest_cutoff_ = 0;
  for_used_pairs([&](int i, int j) {
    if (!setflag[i][j]) {
      // A mixed value follows its two types, unless fix adapt has set it.
      const PairEntry now = entry(i, j), before = last_mixed_[slot(i, j)];
      PairEntry next = last_mixed_[slot(i, j)] = mixed(i, j);
      if (now.epsilon != before.epsilon) next.epsilon = now.epsilon;
      if (now.sigma0 != before.sigma0) next.sigma0 = now.sigma0;
      set_entry(i, j, next);
    }
    accept_entry(i, j);
  });
}

PairKind PairEllipsoid::kind_of_pair(int i, int j, double weight) const {
  PairEntry pair = entry(i, j);
  pair.epsilon *= weight;
  return make_kind(pair, entry_of_type(i, j), entry_of_type(j, i));
}

double PairEllipsoid::finest_length() const {
  if (finest_length_) return *finest_length_;
  double finest = HUGE_VAL;
  for_used_pairs([&](int i, int j) {
    const PairEntry pair = entry(i, j);
    if (pair.epsilon == 0) return;
    finest = std::min({finest, pair.sigma0, shape_of(i, j).b, shape_of(j, i).b});
  });
  return *(finest_length_ = finest);
}

std::vector<Repeller> PairEllipsoid::repellers(int type) const {
  std::vector<Repeller> found;
  for (int partner = 1; partner <= types_; ++partner) {
    const PairEntry pair = entry(type, partner);
    if (is_used(type, partner) && pair.epsilon > 0) {
      found.push_back({pair.epsilon, pair.sigma0, shape_of(type, partner)});
    }
  }
  return found;
}

void PairEllipsoid::read_bytes(FILE* file, void* to, int size) {
  if (comm->me == 0 && fread(to, size, 1, file) != 1) {
    fault_.record(
        format("The restart file ends inside the {} settings. Use an earlier one", style_.name));
  }
  fault_.raise();
  MPI_Bcast(to, size, MPI_BYTE, 0, world);
}

void PairEllipsoid::write_restart_settings(FILE* file) {
  fwrite(&style_.restart_format, sizeof style_.restart_format, 1, file);
  fwrite(&mixed_precision_, sizeof mixed_precision_, 1, file);
  write_keywords(file);
}

void PairEllipsoid::read_restart_settings(FILE* file) {
  int stored_format = 0;
  read_bytes(file, &stored_format, sizeof stored_format);
  if (stored_format < 1 || stored_format > style_.restart_format) {
    error->all(FLERR, format("The restart file has {} format {}, and this plugin reads up to {}. "
                             "Upgrade the plugin",
                             style_.name, stored_format, style_.restart_format));
  }
  read_bytes(file, &mixed_precision_, sizeof mixed_precision_);
  read_keywords(file, stored_format);
}

// The file holds the whole square of entries, of which those with i ≤ j count.
void PairEllipsoid::write_restart(FILE* file) {
  write_restart_settings(file);
  fwrite(setflag[0], sizeof(int), slots(), file);
  std::vector<PairEntry> entries(slots());
  for (int i = 1; i <= types_; ++i) {
    for (int j = i; j <= types_; ++j) entries[slot(i, j)] = entry(i, j);
  }
  fwrite(entries.data(), sizeof(PairEntry), slots(), file);
}

void PairEllipsoid::read_restart(FILE* file) {
  read_restart_settings(file);
  allocate();
  read_bytes(file, setflag[0], sizeof(int) * slots());
  std::vector<PairEntry> entries(slots());
  read_bytes(file, entries.data(), sizeof(PairEntry) * slots());
  for (int i = 1; i <= types_; ++i) {
    for (int j = i; j <= types_; ++j) set_entry(i, j, entries[slot(i, j)]);
  }
}

void PairEllipsoid::write_entry(FILE* file, int i, int j) {
  const PairEntry values = entry(i, j);
  fprintf(file, " %.17g %.17g %.17g %.17g", values.epsilon, values.sigma0, values.a, values.b);
  if (!style_.extra.empty()) fprintf(file, " %.17g", values.extra);
  fputc('\n', file);
}

void PairEllipsoid::write_data(FILE* file) {
  for (int i = 1; i <= types_; ++i) {
    fprintf(file, "%d", i);
    write_entry(file, i, i);
  }
}

void PairEllipsoid::write_data_all(FILE* file) {
  for (int i = 1; i <= types_; ++i) {
    for (int j = i; j <= types_; ++j) {
      fprintf(file, "%d %d", i, j);
      write_entry(file, i, j);
    }
  }
}

}  // namespace ellipsoids
