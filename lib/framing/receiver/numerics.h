// See framing/receiver/numerics.py.
#pragma once

#include "phy/arithmetic.h"

namespace onebitpsk {
namespace {

Array<Complex128>
rotate(const Array<Complex128>& values, Complex128 gain, double frequency, Index first_time)
{
    const auto rotated = Array<Complex128>::empty(values.shape());
    Rotation rotation(gain, frequency);
    for (Index n = 0; n < values.size(); ++n)
        rotated[n] = multiply(values[n], rotation.at(first_time + n));
    return rotated;
}

Array<Complex64> to_single_precision(double limit, const Array<Complex128>& symbols)
{
    const auto single = Array<Complex64>::empty(symbols.shape());
    const double* from = reinterpret_cast<const double*>(symbols.begin());
    float* to = reinterpret_cast<float*>(single.begin());
    for (Index i = 0; i < 2 * symbols.size(); ++i)
        to[i] = std::clamp(from[i], -limit, limit);
    return single;
}

} // namespace
} // namespace onebitpsk
