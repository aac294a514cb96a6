#include "directions.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "atom.h"
#include "domain.h"
#include "support/member_list.h"
#include "update.h"

namespace ellipsoids {

Vector random_direction(const Draw& draw, int dimension) {
  const auto uniform = [&](int word) { return (draw.words[word] + 0.5) / 0x1p32; };
  const double angle = 2 * M_PI * uniform(2), z = dimension == 3 ? 2 * uniform(3) - 1 : 0;
  const double radius = std::sqrt(1 - z * z);
  return {radius * std::cos(angle), radius * std::sin(angle), z};
}

void orient_new_atoms(LAMMPS_NS::LAMMPS* lmp, const BrownianKernels& kernels, uint64_t seed,
                      int group_bit) {
  const LAMMPS_NS::Atom& atom = *lmp->atom;
  MemberList blank;
  blank.list(atom, atom.nlocal + atom.nghost, [&](int i) {
    const double* mu = atom.mu[i];
    return (atom.mask[i] & group_bit) && mu[0] == 0 && mu[1] == 0 && mu[2] == 0;
  });
  std::vector<Draw> draws(blank.view().count);
  const Lottery everyone = {seed, uint64_t(lmp->update->ntimestep), kOrientationStream, 1};
  kernels.draw_lots(everyone, blank.view(), draws.data());
  for (const Draw& draw : draws) {
    const Vector direction = random_direction(draw, lmp->domain->dimension);
    std::copy_n(direction.data(), 3, atom.mu[draw.index]);
    atom.mu[draw.index][3] = 1;
  }
}

}  // namespace ellipsoids
