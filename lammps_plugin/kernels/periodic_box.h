// An orthogonal box, as far as wrapping needs it.
//
// LAMMPS wraps atoms only when it rebuilds the neighbour lists. Whatever depends on the place must
// wrap them first, or the path would depend on when that happened.
#pragma once

namespace ellipsoids {

struct PeriodicBox {
  double low[3], length[3];
  double per_period[3];  // 1/length along a periodic axis, else 0
};

}  // namespace ellipsoids
