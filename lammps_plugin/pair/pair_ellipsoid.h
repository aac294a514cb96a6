// All that our pair styles share. A style adds its keywords and makes its evaluator.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <vector>

#include "kernels/pair/shape.h"
#include "pair.h"
#include "pair_lists.h"
#include "support/arguments.h"
#include "support/deferred_error.h"
#include "support/lammps_compat.h"

namespace ellipsoids {

// One pair_coeff line. It goes to restart files as it is.
struct PairEntry {
  double epsilon = 0, sigma0 = 0, a = 0, b = 0;
  double extra = 1;  // a style may give each type one more positive number
};

class PairEllipsoid : public LAMMPS_NS::Pair {
 public:
  // The pair style itself, or those of a hybrid.
  static std::vector<PairEllipsoid*> instances(LAMMPS_NS::LAMMPS* lmp);

  // These three are valid from Fix::init on, and follow fix adapt.
  static std::optional<Shape> shape_of_type(LAMMPS_NS::LAMMPS* lmp, int type);
  std::vector<Repeller> repellers(int type) const;  // one for each type that repels this one
  double finest_length() const;                     // the smallest width or σ0 in use

  // Reports the interacting pairs, and changes no force.
  void observe(const PairObserver& observer);

  // For the rebuild trigger.
  PairLists& lists() { return lists_; }
  void choose_search();
  void expect_torques() { torques_added_at_ = -1; }  // LAMMPS has cleared them
  bool make_room_to_grow();  // returns whether it has asked for more ghosts, which takes a rebuild

  ~PairEllipsoid() override;
  void settings(int count, char** words) override;
  void coeff(int count, char** words) override;
  void init_style() override;
  double init_one(int i, int j) override;
  void setup() override;
  void compute(int eflag, int vflag) override;
  void finish() override;
  double memory_usage() override;

  // For fix adapt.
  void* extract(const char* name, int& dimension) override;
  void reinit() override;

  void write_restart(FILE* file) override;
  void read_restart(FILE* file) override;
  void write_restart_settings(FILE* file) override;
  void read_restart_settings(FILE* file) override;
  void write_data(FILE* file) override;
  void write_data_all(FILE* file) override;

 protected:
  struct Style {
    std::string name;
    Body body;
    std::string keywords, coefficients;  // as a usage line shows them
    std::string extra;                   // the name of PairEntry::extra, if the style has one
    int restart_format;
    std::string overlap_advice;  // ends the error for a hard overlap
  };

  PairEllipsoid(LAMMPS_NS::LAMMPS* lmp, Style style);

  virtual void reset_keywords() = 0;
  // Returns false if the next argument is none of the style's own keywords.
  virtual bool read_keyword(Arguments& arguments) = 0;
  virtual void write_keywords(FILE* file) = 0;
  virtual void read_keywords(FILE* file, int restart_format) = 0;

  // `pair` gives ε and σ0, and `i` and `j` the two particles.
  virtual PairKind make_kind(const PairEntry& pair, const PairEntry& i,
                             const PairEntry& j) const = 0;
  virtual Shape shape(const PairEntry& particle) const {
    return {particle.a, particle.b, style_.body};
  }
  virtual bool is_isotropic(const PairEntry& particle) const { return particle.a == particle.b; }
  // May stop or warn. It is called after any change to the coefficients of types i ≤ j.
  virtual void check_pair(int /*i*/, int /*j*/) {}

  PairEntry entry(int i, int j) const;
  PairEntry entry_of_type(int type, int partner) const;
  Shape shape_of(int type, int partner) const { return shape(entry_of_type(type, partner)); }
  void read_bytes(FILE* file, void* to, int size);

 private:
  static constexpr std::array kFields = {&PairEntry::epsilon, &PairEntry::sigma0, &PairEntry::a,
                                         &PairEntry::b, &PairEntry::extra};

  // pair_ellipsoid_coefficients.cpp
  void allocate();
  int slot(int i, int j) const { return std::min(i, j) * (types_ + 1) + std::max(i, j); }
  int slots() const { return (types_ + 1) * (types_ + 1); }
  bool is_used(int i, int j) const { return is_used_[slot(i, j)]; }
  template <class Function>
  void for_used_pairs(Function function) const {
    for (int i = 1; i <= types_; ++i) {
      for (int j = i; j <= types_; ++j) {
        if (is_used(i, j)) function(i, j);
      }
    }
  }
  void set_entry(int i, int j, const PairEntry& values);
  PairEntry mixed(int i, int j);
  PairKind kind_of_pair(int i, int j, double weight = 1) const;
  void accept_entry(int i, int j);
  void write_entry(FILE* file, int i, int j);

  // pair_ellipsoid.cpp
  void refuse_other_bodies();
  void configure_lists();
  double ghost_reach() const;
  void refuse_rerun();
  void record_overlap(IndexPair pair);

  const Style style_;
  int mixed_precision_ = 0, types_ = 0;
  // A square array for each of kFields, because fix adapt writes into those.
  std::array<double**, kFields.size()> table_{};
  std::vector<PairEntry> last_mixed_;  // by slot
  std::vector<char> is_used_;          // by slot: this style handles the pair
  mutable std::optional<double> finest_length_;
  double longest_cutoff_ = 0;
  bool size_is_adapted_ = false;

  const Kernels* kernels_ = nullptr;
  PairLists lists_;
  bool searches_itself_ = false, lists_are_configured_ = false, is_set_up_ = false;
  LAMMPS_NS::bigint torques_added_at_ = -1;
  std::vector<double> unwanted_torques_;
  ComputeCreator stock_group_group_ = nullptr;
  DeferredError fault_;
};

}  // namespace ellipsoids
