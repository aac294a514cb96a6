// Sums over each atom's partners within a range, for alignment and the local density. They use the
// pair styles' search and lists, but a set of their own, and so work beside any pair style.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "pair_lists.h"

namespace ellipsoids {

class Neighbourhood {
 public:
  Neighbourhood(LAMMPS_NS::LAMMPS* lmp, double range)
      : lmp_(lmp), lists_(lmp), request_(std::make_shared<NeighbourSum>(range)) {}

  // Before each run. It widens the layer of ghosts to the range. `user` begins its errors.
  void init(const std::string& user);

  // Both count the pairs within `group`, and give a row for each of this rank's atoms. A row of
  // torques has only z in two dimensions.
  double* sum_weights(std::vector<double> weight_of_type, int group);
  const double* sum_torques(NeighbourSum::Term term, int group);

  double bytes() const { return lists_.bytes() + sizeof(double) * sums_.capacity(); }

 private:
  double* sum(NeighbourSum::Term term, int group, int columns);

  LAMMPS_NS::LAMMPS* lmp_;
  PairLists lists_;
  std::shared_ptr<NeighbourSum> request_;  // the lists' evaluator
  std::vector<double> sums_;
};

}  // namespace ellipsoids
