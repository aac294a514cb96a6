# Builds the kernels once for each instruction set, into the target named by KERNELS_TARGET.
#
# An instruction set is the header simd/NAME.h and one line below. FEATURES are both the compiler's
# -m flags and what the CPU is asked for at run time. The last line that the CPU supports is used.
set(kernels_folder "${CMAKE_CURRENT_LIST_DIR}")
set(instruction_sets "")

function(add_instruction_set name)
  cmake_parse_arguments(set "" "BYTES;PROCESSOR" "FEATURES;OPTIONS" ${ARGN})
  if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "${set_PROCESSOR}")
    return()
  endif()
  set(is_supported true)
  foreach(feature ${set_FEATURES})
    list(APPEND set_OPTIONS -m${feature})
    string(APPEND is_supported " && __builtin_cpu_supports(\"${feature}\")")
  endforeach()
  add_library(kernels_${name} OBJECT "${kernels_folder}/kernels.cpp")
  target_compile_definitions(kernels_${name} PRIVATE
    ISA=${name} ISA_HEADER="${name}.h" ISA_REGISTER_BYTES=${set_BYTES})
  target_compile_options(kernels_${name} PRIVATE ${set_OPTIONS})
  target_link_libraries(${KERNELS_TARGET} PRIVATE kernels_${name})
  set(instruction_sets "INSTRUCTION_SET(${name}, ${is_supported})\n${instruction_sets}" PARENT_SCOPE)
endfunction()

if(NOT KERNELS_TARGET)
  set(KERNELS_TARGET activeellipsoidsplugin)
endif()

add_instruction_set(portable BYTES 16 PROCESSOR ".*")
add_instruction_set(neon BYTES 16 PROCESSOR "aarch64|arm64|ARM64")
add_instruction_set(avx2 BYTES 32 PROCESSOR "x86_64|AMD64" FEATURES avx2 fma bmi OPTIONS -mtune=haswell)
add_instruction_set(avx512 BYTES 64 PROCESSOR "x86_64|AMD64" FEATURES avx512f avx512dq avx512vl avx512bw fma bmi OPTIONS -mtune=skylake-avx512)

file(CONFIGURE OUTPUT instruction_sets.inc CONTENT "${instruction_sets}")
target_include_directories(${KERNELS_TARGET} PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
