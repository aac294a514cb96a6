// How large a step and how much memory a system bears. Plain functions, free of LAMMPS.
// docs/explanation/timestep.md gives the evidence for the constants.
#pragma once

#include <cmath>
#include <vector>

#include "kernels/brownian/brownian_step.h"
#include "kernels/pair/shape.h"

namespace ellipsoids {

// The particles of one type that one Brownian fix moves.
struct Kind {
  double friction_along = 1, friction_across = 1, friction_turn = 1;
  double kT = 0, turning_diffusion = 0;
  double drive = 0;  // the propulsion and the external force together
  double torque = 0, tumble_rate = 0, reverse_rate = 0;
  std::vector<Repeller> repellers{};
  bool meets_obstacles = false;  // against which a flow can press it
};

// Means over the particles and the recent past. D is a particle's drive, and F the force on it.
struct Collisions {
  double energy = 0;      // of the repulsions
  double free_power = 0;  // D²/γ∥
  double lost_power = 0;  // −D·F/γ∥
};

struct Conditions {
  std::vector<Kind> kinds;
  int dimension = 2;
  double packing = 0, box = 0;  // the box's longest edge
  double shear_rate = 0, flow_speed = 0;
  double alignment_stiffness = 0;  // torque per radian
  // Of foreign forces: the range of a pair style, and the rate at which contacts are seen to relax.
  double foreign_range = 0, measured_rate = 0;
  Collisions collisions{};  // zeros if they are not known
};

struct Limits {
  double plain = HUGE_VAL;        // the longest step without memory
  double with_memory = HUGE_VAL;  // and with it
  // The longest time by which the motion may trail the forces: dt/2 × (1 + a)/(1 − a) at memory a.
  double lag = HUGE_VAL;

  void keep_step_below(double step) {
    plain = std::fmin(plain, step);
    with_memory = std::fmin(with_memory, step);
  }
  void keep_lag_below(double time) {
    plain = std::fmin(plain, 2 * time);
    lag = std::fmin(lag, time);
  }
};

struct Pace {
  double dt, memory;
};

// The relative bias of the energy or of the swim speed, whichever is larger, per unit of lag.
// Infinite if too little is known.
double bias_per_lag(const Conditions& conditions);

Limits limits_of(const Conditions& conditions);

// `share` is the part of the plain limit at which the system is stable without memory.
Pace pace_within(const Limits& limits, double share);

// Zeros stand for no bound.
StepBound tighter(const StepBound& one, const StepBound& other);

// Zeros if nothing repels these particles.
StepBound guard_for(const Kind& kind, const Conditions& conditions);

}  // namespace ellipsoids
