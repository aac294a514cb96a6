# Defines the target lammps_headers, and the variables of LammpsBuild.cmake.
# Nothing is linked: the running LAMMPS supplies LAMMPS and MPI.
set(LAMMPS_HEADER_DIR "" CACHE PATH "LAMMPS's source tree, installation prefix or header folder")
set(LAMMPS_BINARY "" CACHE FILEPATH "liblammps.so, or a static lmp, if it is not near the headers")
set(LAMMPS_VERSION "" CACHE STRING "YEAR.MONTH.DAY.UPDATE, if LAMMPS's files do not say")
set(LAMMPS_SIZES "" CACHE STRING "smallbig or bigbig, if LAMMPS's files do not say")
set(MPI_HEADER_DIR "" CACHE PATH "The folder of the mpi.h that LAMMPS was built with")

if(WITH_PYORCH)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c [[
from importlib.metadata import files
for package, header in ("lammps", "pair.h"), ("mpich", "mpi.h"):
    print(next(f for f in files(package) if f.name == header).locate().resolve().parent, end=";")
]]
    OUTPUT_VARIABLE wheel_folders)
  list(GET wheel_folders 0 LAMMPS_HEADER_DIR)
  list(GET wheel_folders 1 MPI_HEADER_DIR)
endif()

get_filename_component(root "${LAMMPS_HEADER_DIR}" ABSOLUTE)
foreach(folder "${root}" "${root}/src" "${root}/include/lammps" "${root}/lammps")
  if(EXISTS "${folder}/pair.h")
    set(headers "${folder}")
  endif()
endforeach()
if(NOT headers)
  message(FATAL_ERROR "No LAMMPS headers in '${LAMMPS_HEADER_DIR}'. Pass -DLAMMPS_HEADER_DIR= with "
                      "the source tree or the installation prefix of the LAMMPS that you run.")
endif()

include(${CMAKE_CURRENT_LIST_DIR}/LammpsBuild.cmake)

if(MPI_HEADER_DIR)
  set(mpi_headers "${MPI_HEADER_DIR}")
else()
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI COMPONENTS CXX)
  if(NOT MPI_CXX_FOUND)
    message(FATAL_ERROR "No MPI found. Load the MPI that LAMMPS was built with, or pass "
                        "-DMPI_HEADER_DIR= (src/STUBS for a serial LAMMPS).")
  endif()
  set(mpi_headers "${MPI_CXX_INCLUDE_DIRS}")
endif()

add_library(lammps_headers INTERFACE)
target_include_directories(lammps_headers SYSTEM INTERFACE
  "${headers}" ${mpi_headers} "${CMAKE_CURRENT_LIST_DIR}/missing_headers")
file(STRINGS "${headers}/error.h" errors_point REGEX "NOLASTLINE")
string(TOUPPER "${sizes}" sizes)
target_compile_definitions(lammps_headers INTERFACE LAMMPS_${sizes} MPICH_SKIP_MPICXX OMPI_SKIP_MPICXX)
if(errors_point)
  target_compile_definitions(lammps_headers INTERFACE ELLIPSOIDS_ERRORS_POINT)
endif()
# LAMMPS means to drop its copy of {fmt} once it requires C++20.
if(NOT EXISTS "${headers}/fmt/format.h")
  target_compile_features(lammps_headers INTERFACE cxx_std_20)
endif()
