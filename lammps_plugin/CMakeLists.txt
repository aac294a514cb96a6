include(${PROJECT_SOURCE_DIR}/cmake/Lammps.cmake)

set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
# The kernels say where to fuse: a particle must round alike wherever a loop meets it.
add_compile_options(-ffp-contract=off -fno-fast-math -fno-math-errno)

file(GLOB sources CONFIGURE_DEPENDS *.cpp kernels/*.cpp)
list(FILTER sources EXCLUDE REGEX "/kernels[.]cpp$")  # built once per instruction set, below
add_library(activeellipsoidsplugin MODULE ${sources})
# LAMMPS loads the files in LAMMPS_PLUGIN_PATH whose names end in plugin.so.
set_target_properties(activeellipsoidsplugin PROPERTIES PREFIX "" SUFFIX ".so")
target_link_libraries(activeellipsoidsplugin PRIVATE lammps_headers)
set_source_files_properties(plugin.cpp PROPERTIES COMPILE_DEFINITIONS
  "ELLIPSOIDS_VERSION=\"${PROJECT_VERSION}\";ELLIPSOIDS_LAMMPS_VERSION=${LAMMPS_VERSION_NUMBER}")
if(APPLE)
  target_link_options(activeellipsoidsplugin PRIVATE -undefined dynamic_lookup)
endif()

include(kernels/InstructionSets.cmake)

if(WITH_PYORCH)
  install(TARGETS activeellipsoidsplugin LIBRARY DESTINATION pyorch/lib)
else()
  install(TARGETS activeellipsoidsplugin LIBRARY DESTINATION lib)
endif()
