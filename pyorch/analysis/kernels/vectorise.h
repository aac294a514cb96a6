#pragma once

// Compiles a function for AVX2 as well; the loader picks the version that the processor can run.
// Neither version fuses multiplications and additions, so both give the same bits.
#if defined(__x86_64__) && defined(__linux__) && defined(__has_attribute)
#if __has_attribute(target_clones)
#define PYORCH_VECTORISED __attribute__((target_clones("avx2", "default")))
#endif
#endif
#ifndef PYORCH_VECTORISED
#define PYORCH_VECTORISED
#endif
