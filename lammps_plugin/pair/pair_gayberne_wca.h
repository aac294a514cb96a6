// pair_style gayberne/wca: see docs/reference/pair_gayberne_wca.md.
#pragma once

#include "pair_ellipsoid.h"

namespace ellipsoids {

class PairGayBerneWCA : public PairEllipsoid {
 public:
  explicit PairGayBerneWCA(LAMMPS_NS::LAMMPS* lmp);

 private:
  enum class Contact : int { kUnstated, kGaussian, kAdditive };

  void reset_keywords() override;
  bool read_keyword(Arguments& arguments) override;
  void write_keywords(FILE* file) override;
  void read_keywords(FILE* file, int restart_format) override;
  PairKind make_kind(const PairEntry& pair, const PairEntry& i, const PairEntry& j) const override;
  bool is_isotropic(const PairEntry& particle) const override;
  void check_pair(int i, int j) override;

  double well_chi(const PairEntry& particle) const;

  double nu_ = 1, mu_ = 0;
  Contact contact_ = Contact::kUnstated;
  bool has_warned_of_contact_ = false;
};

}  // namespace ellipsoids
