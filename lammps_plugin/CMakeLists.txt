include(${PROJECT_SOURCE_DIR}/cmake/Lammps.cmake)

set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
# The kernels say where to fuse: a particle must round alike wherever a loop meets it.
add_compile_options(-ffp-contract=off -fno-fast-math -fno-math-errno)
# Everything that holds a std::string must lay it out as LAMMPS does.
add_compile_definitions(${LAMMPS_STRING_ABI})

include_directories(.)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.cpp)
list(FILTER sources EXCLUDE REGEX "^(kernels|loader)/")
add_library(styles STATIC ${sources})
target_link_libraries(styles PRIVATE lammps_headers)
set_source_files_properties(styles.cpp PROPERTIES COMPILE_DEFINITIONS
  "ELLIPSOIDS_VERSION=\"${PROJECT_VERSION}\"")

file(GLOB_RECURSE sources CONFIGURE_DEPENDS loader/*.cpp kernels/*.cpp)
list(FILTER sources EXCLUDE REGEX "/kernels[.]cpp$")  # built once per instruction set, below
add_library(activeellipsoidsplugin MODULE ${sources})
# LAMMPS loads the files in LAMMPS_PLUGIN_PATH whose names end in plugin.so.
set_target_properties(activeellipsoidsplugin PROPERTIES PREFIX "" SUFFIX ".so")
target_link_libraries(activeellipsoidsplugin PRIVATE lammps_headers ${CMAKE_DL_LIBS})
set_source_files_properties(loader/plugin.cpp PROPERTIES COMPILE_DEFINITIONS
  "ELLIPSOIDS_LAMMPS_VERSION=${LAMMPS_VERSION_NUMBER};ELLIPSOIDS_LAMMPS_RELEASE=\"${LAMMPS_RELEASE}\"")

if(APPLE)
  target_link_libraries(activeellipsoidsplugin PRIVATE styles)
  target_link_options(activeellipsoidsplugin PRIVATE -undefined dynamic_lookup)
else()
  # With weak references the plugin opens in any LAMMPS, and loader/ can say what does not match.
  add_custom_command(TARGET styles POST_BUILD VERBATIM
    COMMAND "${CMAKE_OBJCOPY}" --wildcard -W *LAMMPS_NS* -W MPI_* -W ompi_* $<TARGET_FILE:styles>)
  target_link_libraries(activeellipsoidsplugin PRIVATE
    -Wl,--whole-archive styles -Wl,--no-whole-archive)
endif()

include(kernels/InstructionSets.cmake)

if(WITH_PYORCH)
  install(TARGETS activeellipsoidsplugin LIBRARY DESTINATION pyorch/lib)
  # For `pyorch build-plugin`.
  install(FILES ../CMakeLists.txt DESTINATION pyorch/plugin-source)
  install(DIRECTORY ../cmake ../lammps_plugin DESTINATION pyorch/plugin-source)
else()
  install(TARGETS activeellipsoidsplugin LIBRARY DESTINATION lib)
endif()
