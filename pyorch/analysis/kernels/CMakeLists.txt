pyorch_add_kernel(_analysis analysis
  bindings.cpp contact.cpp histograms.cpp pair_search.cpp smoothing.cpp)
# These let loops with square roots and selections vectorise, and change no result.
target_compile_options(_analysis PRIVATE
  -fno-math-errno -fno-trapping-math -ffp-contract=off -fopenmp-simd)
