cmake_minimum_required(VERSION 3.18)
project(active_ellipsoids VERSION 0.2.0 LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

# pip builds everything. Plain CMake builds the plugin alone and needs no Python.
option(WITH_PYORCH "Build pyorch's kernels and use the LAMMPS from PyPI" OFF)
if(WITH_PYORCH)
  include(cmake/Pyorch.cmake)
  add_subdirectory(pyorch/trajectory/kernels)
  add_subdirectory(pyorch/analysis/kernels)
endif()
add_subdirectory(lammps_plugin)
