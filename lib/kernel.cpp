// Compiled once for each instruction set, with KERNELS naming the table that it defines.
#include "iht_bf.h"
#include "relax_descent.h"

namespace onebitpsk {

const Kernels KERNELS = { iht, relax_descent };

} // namespace onebitpsk
