# Defines the target lammps_headers, and LAMMPS_VERSION_NUMBER.
# Nothing is linked: the running LAMMPS supplies LAMMPS and MPI.
set(LAMMPS_HEADER_DIR "" CACHE PATH "LAMMPS's source tree, installation prefix or header folder")
set(LAMMPS_VERSION "" CACHE STRING "LAMMPS's version, such as 2025.7.22, if its files do not say")
set(LAMMPS_SIZES smallbig CACHE STRING "As in the LAMMPS build: smallbig or bigbig")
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

if(NOT LAMMPS_VERSION AND EXISTS "${headers}/version.h")
  file(STRINGS "${headers}/version.h" line REGEX "define LAMMPS_VERSION")
  if(line MATCHES "\"([0-9]+) ([A-Z][a-z][a-z])[a-z]* ([0-9]+)")
    string(FIND "...JanFebMarAprMayJunJulAugSepOctNovDec" "${CMAKE_MATCH_2}" month)
    math(EXPR month "${month} / 3")
    set(LAMMPS_VERSION "${CMAKE_MATCH_3}.${month}.${CMAKE_MATCH_1}")
  endif()
endif()
foreach(folder . lib lib64 lib/${CMAKE_LIBRARY_ARCHITECTURE})
  set(package_file "${headers}/../../${folder}/pkgconfig/liblammps.pc")
  if(NOT LAMMPS_VERSION AND EXISTS "${package_file}")
    file(STRINGS "${package_file}" line REGEX "^Version:")
    string(REGEX MATCH "[0-9.]+" LAMMPS_VERSION "${line}")
  endif()
endforeach()
if(NOT LAMMPS_VERSION MATCHES "^([0-9][0-9][0-9][0-9])\\.([0-9]+)\\.([0-9]+)")
  message(FATAL_ERROR "Cannot tell the version of the LAMMPS in ${headers}. Pass the date that "
                      "'lmp -h' prints as -DLAMMPS_VERSION=YEAR.MONTH.DAY.")
endif()
math(EXPR LAMMPS_VERSION_NUMBER "${CMAKE_MATCH_1} * 10000 + ${CMAKE_MATCH_2} * 100 + ${CMAKE_MATCH_3}")
if(LAMMPS_VERSION_NUMBER LESS 20250722)
  message(FATAL_ERROR "The plugin needs LAMMPS 22 Jul 2025 or later; this is ${LAMMPS_VERSION}.")
endif()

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
message(STATUS "Building for LAMMPS ${LAMMPS_VERSION} in ${headers}")

string(TOUPPER "${LAMMPS_SIZES}" sizes)
add_library(lammps_headers INTERFACE)
target_include_directories(lammps_headers SYSTEM INTERFACE "${headers}" ${mpi_headers})
target_compile_definitions(lammps_headers INTERFACE LAMMPS_${sizes} MPICH_SKIP_MPICXX OMPI_SKIP_MPICXX)
