option(ONEBITPSK_SANITIZE "Build the kernel with AddressSanitizer and UBSan" OFF)

find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

include_directories(.)
add_compile_options(-Wall -Wextra)
set(OPTIMIZE -O3)
if(ONEBITPSK_SANITIZE)
  set(OPTIMIZE -O1) # instrumented, the unrolled loops take minutes to compile
  add_compile_options(-g -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

pybind11_add_module(_native NO_EXTRAS binding/module.cpp binding/stations.cpp)
set_source_files_properties(binding/stations.cpp PROPERTIES COMPILE_OPTIONS
                            "${OPTIMIZE};-fno-math-errno;-fno-trapping-math;-ffp-contract=off")
target_link_libraries(_native PRIVATE Threads::Threads)

set_source_files_properties(iht_bf/iht_bf.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)
set(RELAX_DESCENT relax_descent/ofdm/ofdm.cpp relax_descent/single_carrier/single_carrier.cpp)
# All lanes and layouts must round alike, so these fuse only where they say so.
set_source_files_properties(${RELAX_DESCENT} PROPERTIES COMPILE_OPTIONS -ffp-contract=off)

function(add_kernel name)
  add_library(${name} OBJECT ${RELAX_DESCENT})
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
  target_compile_definitions(${name} PRIVATE KERNELS=${name})
  target_compile_options(${name} PRIVATE ${OPTIMIZE} -fno-math-errno -fno-strict-aliasing ${ARGN})
  target_link_libraries(_native PRIVATE ${name})
endfunction()

add_kernel(baseline)
target_sources(baseline PRIVATE iht_bf/iht_bf.cpp)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  add_kernel(avx2 -mavx2 -mfma)
  target_sources(avx2 PRIVATE iht_bf/iht_bf.cpp)
  # The same vectors and the same results, with twice the registers and a fused integer sum.
  add_kernel(avx512 -mavx2 -mfma -mavx512vl -mavx512bw -mavx512dq -mavx512vnni
             -mprefer-vector-width=256)
  target_compile_definitions(_native PRIVATE ONEBITPSK_X86)
endif()

install(TARGETS _native LIBRARY DESTINATION "${PACKAGE_DIR}")
