# The kernels without LAMMPS, so that they can be built for another CPU and run in an emulator.
cmake_minimum_required(VERSION 3.18)
project(kernel_run CXX)
set(CMAKE_CXX_STANDARD 17)
add_compile_options(-ffp-contract=off -fno-math-errno)

set(kernels "${CMAKE_CURRENT_SOURCE_DIR}/../../../lammps_plugin/kernels")
include_directories("${kernels}/..")
add_executable(kernel_run
  main.cpp ${kernels}/pair/cell_search.cpp ${kernels}/pair/contact_lists.cpp ${kernels}/dispatch.cpp)
target_link_options(kernel_run PRIVATE -static)
set(KERNELS_TARGET kernel_run)
include(${kernels}/InstructionSets.cmake)
