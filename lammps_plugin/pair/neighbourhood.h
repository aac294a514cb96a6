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
  bool is_initialised() const { return is_initialised_; }

  // Both count the pairs within `group`. The first gives a value for each of this rank's atoms, and
  // the second adds `strength` times its sums to their torques.
  std::vector<double>& sum_weights(const std::vector<double>& weight_of_type, int group);
  void add_torques(NeighbourSum::Term term, double strength, int group);

  double bytes() const {
    return lists_.bytes() + sizeof(double) * (sums_.capacity() + weights_.capacity());
  }

 private:
  void sum(NeighbourSum::Term term, int group, int columns);

  LAMMPS_NS::LAMMPS* lmp_;
  PairLists lists_;
  std::shared_ptr<NeighbourSum> request_;  // the lists' evaluator
  std::vector<int64_t> sums_;
  std::vector<double> weights_;
  bool is_initialised_ = false;
};

}  // namespace ellipsoids
