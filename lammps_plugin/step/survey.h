// Reads from a running LAMMPS the conditions on which the step depends. Whatever it finds is the
// same on any number of ranks.
#pragma once

#include <vector>

#include "brownian/fix_brownian_ellipsoid.h"
#include "feedback.h"
#include "foreign_forces.h"
#include "limits.h"

namespace ellipsoids {

class Survey {
 public:
  // What it keeps of earlier steps. Goes to restart files as it is.
  struct History {
    Peak propulsion, shear_rate, flow_speed, alignment;
    Collisions collisions;
    ForeignForces::Sums foreign{};
    int64_t probes = 0;
  };

  // `atom_vectors` must be kept for the atoms if ForeignForces::are_present().
  Survey(LAMMPS_NS::LAMMPS* lmp, History& history, std::vector<Vector>& atom_vectors)
      : lmp_(lmp), history_(history), foreign_forces_(lmp, atom_vectors) {}

  // All are collective. The first adds nothing to the history that the last step did not, so that
  // the path does not depend on where runs begin. The last returns whether anything has changed.
  void start_run();
  void before_move();
  bool after_step();

  const Conditions& conditions() const { return conditions_; }
  const std::vector<FixBrownianEllipsoid*>& motions() const { return motions_; }
  // Parallel to conditions().kinds.
  const std::vector<FixBrownianEllipsoid*>& motion_of_kind() const { return motion_of_kind_; }
  double particles() const { return particles_; }

 private:
  void find_kinds();
  void measure_collisions();
  bool read_settings();
  void announce(LAMMPS_NS::bigint step);
  bool probes_at(LAMMPS_NS::bigint step) const;
  bool is_turn_of_probe(LAMMPS_NS::bigint step) const;
  void probe(LAMMPS_NS::bigint step);
  double typical_length() const;

  LAMMPS_NS::LAMMPS* lmp_;
  History& history_;
  Repulsions repulsions_;
  ForeignForces foreign_forces_;
  bool has_foreign_forces_ = false;
  std::vector<FixBrownianEllipsoid*> motions_, motion_of_kind_;
  Conditions conditions_;
  LAMMPS_NS::bigint atoms_ = 0, first_step_ = 0;
  double particles_ = 0;  // that the Brownian fixes move
};

}  // namespace ellipsoids
