// pair_style gayberne/wca: see docs/reference/pair_gayberne_wca.md.
#pragma once

#include <vector>

#include "deferred_error.h"
#include "kernels/contact_lists.h"
#include "pair.h"

namespace ellipsoids {

class PairGayBerneWCA : public LAMMPS_NS::Pair {
 public:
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

 private:
  // One pair_coeff line. Both structures go to restart files as they are.
  struct Entry {
    double epsilon = 0, sigma0 = 0;
    Spheroid shape;
  };
  struct Settings {
    int format = 2, mixed_precision = 0;
    double nu = 1, mu = 0;
  };

  enum class Contact : int { kUnstated, kGaussian, kAdditive };

  void allocate();
  int slot(int i, int j) const { return i * (types_ + 1) + j; }
  const Spheroid& shape_of(int type, int partner) const;
  PairKind kind_of_pair(int i, int j, double weight = 1) const;
  void warn_of_contact(int i, int j);
  void configure_lists();
  void fill_lists();
  void write_entry(FILE* file, int i, int j);
  void read_bytes(FILE* file, void* to, int size);

  Settings settings_;
  Contact contact_ = Contact::kUnstated;
  bool has_warned_of_contact_ = false;
  int types_ = 0;
  std::vector<Entry> entries_;  // by slot(i, j) with i ≤ j
  std::vector<char> is_used_;   // by slot(i, j) with i ≤ j: this style handles the pair
  std::vector<int> kind_of_;    // by 4 slot(i, j) + special-bond level; -1 for no interaction
  const Kernels* kernels_ = nullptr;
  ContactLists lists_;
  bool lists_are_configured_ = false;
  DeferredError fault_;
};

}  // namespace ellipsoids
