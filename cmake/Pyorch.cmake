find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

# pyorch_add_kernel(<module> <subpackage> <sources>...) builds pyorch.<subpackage>.<module>.
function(pyorch_add_kernel module subpackage)
  nanobind_add_module(${module} NOMINSIZE ${ARGN})
  install(TARGETS ${module} LIBRARY DESTINATION pyorch/${subpackage})
endfunction()
