// A flow w at each member, and how it turns the member's axis u. Jeffery's equation is
//
//   du/dt = W·u + β (E·u − (u·E·u) u)
//
// for the antisymmetric and symmetric parts W and E of ∂w_i/∂x_j. The angular velocity is u ×
// du/dt.
#pragma once

#include "kernels/simd/rows.h"
#include "stack_machine.h"

namespace ellipsoids::ISA {

template <int Dim>
class FlowReader {
 public:
  using R = Batch<double>;

  FlowReader(const FlowField& field, const PeriodicBox& box, const Particles& particles)
      : field_(field), particles_(particles), machine_(box, particles) {}

  void start_block(const int* members, int count) {
    members_ = members;
    count_ = count;
    machine_.start_block(members, count);
  }

  void find_velocities(double* const* rates, int first) {
    for (int i = 0; i < Dim; ++i) {
      if (rates[i]) machine_.run(field_.velocity[i], rates[i] + first);
    }
    R largest = speed2_;
    for (int slot = 0; slot < count_; slot += R::kCount) {
      R sum = 0;
      for (int i = 0; i < Dim; ++i) {
        if (!rates[i]) continue;
        const R component = R::load(rates[i] + first + slot);
        sum = mul_add(component, component, sum);
      }
      largest = max(sum, largest);
    }
    speed2_ = largest;
  }

  void find_spins(double* const* spins, int first) {
    for_gradient([&](int i, int j) { machine_.run(field_.gradient[i][j], gradient_[i][j]); });
    for (int k = 0; field_.types && k < padded(count_); ++k) {
      elongations_[k] = field_.elongation[field_.types[members_[k]]];
    }
    R largest = shear2_;
    for_batches<R::kCount>(members_, count_, [&](auto index, int slot) {
      const auto u =
          unit(load_vectors<R, Dim>([&](int k) { return particles_.orientation[index(k)]; }));
      const R beta = field_.types ? R::load(elongations_ + slot) : R(*field_.elongation);
      const R direct = mul_add(beta, 0.5, 0.5), transposed = direct - 1;
      auto change = Vec<R, Dim>::from_axes([](int) { return R(0); });
      R sum = 0;
      for_gradient([&](int i, int j) {
        // A finite flow may have no slope at a point, as at a cusp, or overflow on the way to it.
        const R found = R::load(gradient_[i][j] + slot);
        const R slope = if_below(absolute(found), __builtin_inf(), found, 0);
        change[i] = mul_add(direct * slope, u[j], change[i]);
        change[j] = mul_add(transposed * slope, u[i], change[j]);
        sum = mul_add(slope, slope, sum);
      });
      largest = max(sum, largest);
      const Axial<R, Dim> spin = cross(u, change);
      for (int c = 0; c < kAxes<Dim>; ++c) spin[c].store(spins[c] + first + slot);
    });
    shear2_ = largest;
  }

  FlowExtremes extremes() const { return {speed2_.largest(), shear2_.largest()}; }

 private:
  template <class Function>
  void for_gradient(Function function) const {
#pragma GCC unroll 9
    for (int n = 0; n < Dim * Dim; ++n) {
      if (field_.gradient[n / Dim][n % Dim].count) function(n / Dim, n % Dim);
    }
  }

  const FlowField field_;
  const Particles particles_;
  StackMachine machine_;
  const int* members_ = nullptr;
  int count_ = 0;
  R speed2_ = 0, shear2_ = 0;
  alignas(64) double gradient_[Dim][Dim][kBlock], elongations_[kBlock];
};

template <int Dim>
[[gnu::flatten]] FlowExtremes evaluate_flow(const FlowField& field, const PeriodicBox& box,
                                            const Members& members, const Particles& particles,
                                            double* const* rates) {
  FlowReader<Dim> reader(field, box, particles);
  double* const* spins = rates + 6 - kAxes<Dim>;
  for_blocks(members, [&](int first, int count) {
    reader.start_block(members.index + first, count);
    reader.find_velocities(rates, first);
    if (*spins) reader.find_spins(spins, first);
  });
  return reader.extremes();
}

}  // namespace ellipsoids::ISA
