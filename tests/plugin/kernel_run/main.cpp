// kernel_run DIMENSION double|mixed gayberne|rod STEPS
// Reads a position and an orientation per line, and moves the particles in open space. Prints the
// instruction set, then each particle's position, orientation, force and torque.
#include <cmath>
#include <cstdio>
#include <numeric>
#include <string>
#include <vector>

#include "kernels/pair/cell_search.h"
#include "kernels/pair/contact_lists.h"

using namespace ellipsoids;

constexpr int kMost = 1000;
double x[kMost][3], u[kMost][4], force[kMost][3], torque[kMost][3];

BrownianStep brownian_step() {
  constexpr double kDt = 1e-4, kT = 1;
  BrownianStep step{};
  step.dt = kDt;
  step.seed = 7;
  step.substeps = 1;
  step.mobility_along = kDt / 0.9;
  step.mobility_across = kDt / 1.1;
  step.mobility_turn = kDt / 0.5;
  step.spread_along = std::sqrt(2 * kT * step.mobility_along);
  step.spread_across = std::sqrt(2 * kT * step.mobility_across);
  step.spread_turn = std::sqrt(2 * kT * step.mobility_turn);
  step.propulsion = 24;
  step.guard = {0.01, 0.02};
  step.largest = {1, 1};
  return step;
}

int main(int, char** words) {
  const Kernels& kernels = select_kernels(std::stoi(words[1]));
  int count = 0;
  while (count < kMost && std::scanf("%lf %lf %lf %lf %lf %lf", x[count], x[count] + 1,
                                     x[count] + 2, u[count], u[count] + 1, u[count] + 2) == 6) {
    ++count;
  }
  const Particles particles = {x, u, force, torque};
  std::vector<int> index(padded(count), count - 1);
  std::iota(index.begin(), index.begin() + count, 0);
  const std::vector<uint32_t> ids(index.begin(), index.end());
  std::vector<float> carried_noise(6 * index.size());

  constexpr double kSkin = 0.4;
  const Shape spheroid = {1.5, 0.8}, rod = {1.5, 0.8, Body::kRod, 0.05};
  const PairKind kind = words[3] == std::string("rod")
                            ? PairKind(RodWca(rod, rod, 1, 1))
                            : PairKind(GayBerneWca<true>(spheroid, spheroid, 1, 1));
  ContactLists lists;
  CellSearch search;
  lists.configure(kernels, words[2] == std::string("mixed"), {kind},
                  kind.extent.cutoff + 2 * kSkin);
  const auto find_forces = [&](bool is_first) {
    if (is_first || 2 * lists.follow(particles, 0, count) > kSkin) {
      lists.anchor(particles, count);
      lists.clear();
      search.run(kernels, lists.anchors(), count, count, kind.extent.cutoff + kSkin, nullptr,
                 [&](const PairList& pairs) { lists.add(0, pairs); });
      lists.follow(particles, 0, count);
    }
    std::fill_n(&force[0][0], 3 * kMost, 0);
    std::fill_n(&torque[0][0], 3 * kMost, 0);
    lists.interact(particles, nullptr);
  };

  find_forces(true);
  BrownianStep step = brownian_step();
  step.carried_noise = carried_noise.data();
  for (step.step = 1; step.step <= std::stoul(words[4]); ++step.step) {
    step.carried_noise_is_current = step.step > 1;
    kernels.advance(step, {index.data(), ids.data(), count}, particles);
    find_forces(false);
  }

  std::puts(kernels.instruction_set);
  for (int i = 0; i < count; ++i) {
    for (const double* vector : {x[i], u[i], force[i], torque[i]}) {
      std::printf("%.17g %.17g %.17g ", vector[0], vector[1], vector[2]);
    }
    std::puts("");
  }
}
