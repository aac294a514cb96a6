// Compiled once for each instruction set. It instantiates no standard-library templates, because
// the linker could hand their AVX copies to the portable code.
#include "kernels.h"

#include "kernels/brownian/brownian_loop.h"
#include "kernels/pair/interactions.h"
#include "kernels/pair/pair_loops.h"
#include "kernels/pair/search_loop.h"
#include "kernels/wall/wall_loops.h"

#define ELLIPSOIDS_QUOTE(name) #name
#define ELLIPSOIDS_NAME(name) ELLIPSOIDS_QUOTE(name)

namespace ellipsoids::ISA {

template <class T, int Dim, class List>
struct LoopTable;
template <class T, int Dim, class... Evaluators>
struct LoopTable<T, Dim, EvaluatorList<Evaluators...>> {
  static constexpr PairLoops kLoops[] = {loops_of<Evaluators, T, Dim>()...};
};

template <class T, int Dim>
constexpr PairKernels kPairKernels = {kPoseFields<T, Dim> * sizeof(T), copy_poses<T, Dim>,
                                      remember_poses<T, Dim>,
                                      LoopTable<T, Dim, Interactions>::kLoops};

template <int Dim>
constexpr Kernels kKernels = {
    kBrownianKernels<Dim>, kWallKernels<Dim>, ELLIPSOIDS_NAME(ISA),      Dim,
    anchor<Dim>,           find_pairs<Dim>,   kPairKernels<double, Dim>, kPairKernels<float, Dim>};

const Kernels& kernels(int dimension) {
  return dimension == 2 ? kKernels<2> : kKernels<3>;
}

}  // namespace ellipsoids::ISA
