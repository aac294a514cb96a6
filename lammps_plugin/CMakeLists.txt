include(${PROJECT_SOURCE_DIR}/cmake/Lammps.cmake)

set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
# The kernels say where to fuse: a particle must round alike wherever a loop meets it.
add_compile_options(-ffp-contract=off -fno-fast-math -fno-math-errno)

add_library(activeellipsoidsplugin MODULE
  arguments.cpp
  atoms.cpp
  deferred_error.cpp
  fix_brownian_ellipsoid.cpp
  fix_wall_ellipsoid.cpp
  pair_gayberne_wca.cpp
  pair_gayberne_wca_files.cpp
  plugin.cpp
  kernels/contact_lists.cpp
  kernels/dispatch.cpp)
# LAMMPS loads the files in LAMMPS_PLUGIN_PATH whose names end in plugin.so.
set_target_properties(activeellipsoidsplugin PROPERTIES PREFIX "" SUFFIX ".so")
target_link_libraries(activeellipsoidsplugin PRIVATE lammps_headers)
set_source_files_properties(plugin.cpp PROPERTIES COMPILE_DEFINITIONS
  "ELLIPSOIDS_VERSION=\"${PROJECT_VERSION}\";ELLIPSOIDS_LAMMPS_VERSION=${LAMMPS_VERSION_NUMBER}")
if(APPLE)
  target_link_options(activeellipsoidsplugin PRIVATE -undefined dynamic_lookup)
endif()

function(add_instruction_set name)
  add_library(kernels_${name} OBJECT kernels/kernels.cpp)
  target_compile_definitions(kernels_${name} PRIVATE ISA=${name})
  target_compile_options(kernels_${name} PRIVATE ${ARGN})
  target_link_libraries(activeellipsoidsplugin PRIVATE kernels_${name})
endfunction()

add_instruction_set(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_instruction_set(avx2 -mavx2 -mfma -mbmi -mtune=haswell -DELLIPSOIDS_AVX2)
  target_compile_definitions(activeellipsoidsplugin PRIVATE ELLIPSOIDS_HAS_AVX2)
endif()

if(WITH_PYORCH)
  install(TARGETS activeellipsoidsplugin LIBRARY DESTINATION pyorch/lib)
else()
  install(TARGETS activeellipsoidsplugin LIBRARY DESTINATION lib)
endif()
