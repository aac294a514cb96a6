// Installed copies of LAMMPS 22 Jul 2025, up to update 3, include this header but lack it.
// Their other headers only pass the type by reference, to functions that the plugin does not call.
#pragma once

namespace LAMMPS_NS {
class json;
}
