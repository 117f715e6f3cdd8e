// See channels/convolution.py.
#pragma once

#include "binding/released_gil.h"
#include "phy/arithmetic.h"

namespace onebitpsk {
namespace {

Array<Complex64> one_vector_each(const Array<Complex64>& channels, const Array<Complex64>& x)
{
    const Index count = channels.length(0), users = channels.length(1),
                antennas = channels.length(2);
    require(x.size() == count * antennas, "each channel needs one vector");
    const auto received = Array<Complex64>::empty({ count, users });
    const double scale = std::pow(2.0 * antennas, -0.5);
    {
        const ReleasedGil released;
        for (Index row = 0; row < count * users; ++row) {
            const Complex64 *gains = &channels[row * antennas],
                            *levels = &x[row / users * antennas];
            Complex128 by_real = 0, by_imag = 0;
            for (Index n = 0; n < antennas; ++n) {
                by_real += Complex128(gains[n]) * double(levels[n].real());
                by_imag += Complex128(gains[n]) * double(levels[n].imag());
            }
            received[row] =
                Complex64(scale * (by_real + Complex128(-by_imag.imag(), by_imag.real())));
        }
    }
    return received;
}

} // namespace
} // namespace onebitpsk
