// See phy/checks.py.
#pragma once

#include "arithmetic.h"

namespace onebitpsk {
namespace {

bool all_finite_complex64(const Array<Complex64>& values)
{
    const float* components = reinterpret_cast<const float*>(values.begin());
    int any_bad = 0;
    for (Index i = 0; i < 2 * values.size(); ++i)
        any_bad |= !std::isfinite(components[i]);
    return !any_bad;
}

} // namespace
} // namespace onebitpsk
