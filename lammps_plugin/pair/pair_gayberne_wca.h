// pair_style gayberne/wca: see docs/reference/pair_gayberne_wca.md.
#pragma once

#include <optional>
#include <vector>

#include "pair.h"
#include "pair_lists.h"
#include "pair_table.h"
#include "support/deferred_error.h"
#include "support/lammps_compat.h"

namespace ellipsoids {

class PairGayBerneWCA : public LAMMPS_NS::Pair {
 public:
  // The pair style itself, or those of a hybrid.
  static std::vector<PairGayBerneWCA*> instances(LAMMPS_NS::LAMMPS* lmp);

  explicit PairGayBerneWCA(LAMMPS_NS::LAMMPS* lmp);
  ~PairGayBerneWCA() override;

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

  // The smallest width or σ0 in use.
  double finest_length() const;
  // One for each type that `type` interacts with. Valid from Fix::setup on.
  std::vector<Repeller> repellers(int type) const;
  // Reports the interacting pairs, and changes no force.
  void observe(const PairObserver& observer);

  // For the rebuild trigger.
  PairLists& lists() { return lists_; }
  void choose_search();
  // Returns whether it has asked for more ghosts, which takes a rebuild.
  bool make_room_to_grow();

 private:
  // Goes to restart files as it is.
  struct Settings {
    int format = 2, mixed_precision = 0;
    double nu = 1, mu = 0;
  };
  enum class Contact : int { kUnstated, kGaussian, kAdditive };

  // pair_gayberne_wca_coefficients.cpp
  void allocate();
  int slot(int i, int j) const { return i * (types_ + 1) + j; }
  int slots() const { return (types_ + 1) * (types_ + 1); }
  template <class Function>
  void for_used_pairs(Function function) const {
    for (int i = 1; i <= types_; ++i) {
      for (int j = i; j <= types_; ++j) {
        if (is_used_[slot(i, j)]) function(i, j);
      }
    }
  }
  Spheroid shape_of(int type, int partner) const;
  PairEntry mixed(int i, int j);
  PairKind kind_of_pair(int i, int j, double weight = 1) const;
  void check_entry(int i, int j);
  void warn_of_contact(int i, int j);

  // pair_gayberne_wca.cpp
  void configure_lists();
  double ghost_reach() const;
  void refuse_rerun();
  void record_overlap(IndexPair pair);

  // pair_gayberne_wca_files.cpp
  void write_entry(FILE* file, int i, int j);
  void read_bytes(FILE* file, void* to, int size);

  Settings settings_;
  Contact contact_ = Contact::kUnstated;
  int types_ = 0;
  PairTable table_;
  std::vector<PairEntry> last_mixed_;  // by slot(i, j) with i < j
  std::vector<char> is_used_;          // by slot(i, j) with i ≤ j: this style handles the pair
  mutable std::optional<double> finest_length_;
  double longest_cutoff_ = 0;
  bool has_warned_of_contact_ = false, size_is_adapted_ = false;

  const Kernels* kernels_ = nullptr;
  PairLists lists_;
  bool searches_itself_ = false, lists_are_configured_ = false, is_set_up_ = false;
  ComputeCreator stock_group_group_ = nullptr;
  DeferredError fault_;
};

}  // namespace ellipsoids
