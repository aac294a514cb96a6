// What an interaction must provide, so that the pair loops and lists can take it as a template
// argument.
//
// An evaluator is a struct that holds the constants of one kind of pair, among them `extent`. Its
// member templates take lanes R of pairs, and run in this order:
//
//   contact(pair)                     whatever the later stages share
//   farther_than(margin, contact)     bits of the lanes whose gap surely exceeds the range + margin
//   separation(pair, contact)         a struct with `rho`. The pair interacts for ρ < 2^(1/6), and
//                                     ρ ≤ 0 or NaN stops the run
//   potential(pair, contact, rho)     U and ∂U/∂ρ
//   forces(pair, contact, gap, u)     the force on i and both torques
//
// There are stages because several short loops keep the CPU busier than one long chain of
// divisions. For two like particles, every result must have the same bits when i and j change
// places, since which of them comes first depends on the number of ranks.
#pragma once

#include "kernels/simd/vec.h"
#include "wca.h"

namespace ellipsoids {

// What the lists need to know of a kind of pair.
struct PairExtent {
  double cutoff;  // the largest distance of the centres at which they interact
  // The most that the gap of farther_than() closes when i or j turns by one radian.
  double lever_i, lever_j;
  double width;  // the scale of the lists' margin
};

template <class R, int Dim>
struct PairGeometry {
  Vec<R, Dim> d, u_i, u_j;  // r_j − r_i, and unit vectors
};

template <class R, int Dim>
struct Forces {
  Vec<R, Dim> on_i;
  Axial<R, Dim> torque_i, torque_j;
};

}  // namespace ellipsoids
