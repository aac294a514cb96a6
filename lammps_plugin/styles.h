#pragma once

namespace ellipsoids {

// Takes the arguments of lammpsplugin_init().
void register_styles(void* lmp, void* handle, void* regfunc);

}  // namespace ellipsoids
