// See framing/receiver/channel_estimation.py.
#pragma once

#include "phy/arithmetic.h"

namespace onebitpsk {
namespace {

Array<Complex128> summed_hadamard_transform(const Array<Complex128>& pilots)
{
    const Index rows = pilots.length(1);
    require(pilots.size() > 0 && !(rows & (rows - 1)), "the pilots must be a power of two");
    const auto sums =
        Array<Complex128>::empty({ pilots.shape().begin() + 1, pilots.shape().end() });
    std::fill(sums.begin(), sums.end(), 0);
    for (const Complex128* repeat = pilots.begin(); repeat != pilots.end(); repeat += sums.size())
        for (Index i = 0; i < sums.size(); ++i)
            sums[i] += repeat[i];
    for (Index distance = sums.size() / rows; distance < sums.size(); distance *= 2)
        for (Index first = 0; first < sums.size(); first += 2 * distance)
            for (Index i = first; i < first + distance; ++i) {
                const Complex128 upper = sums[i], lower = sums[i + distance];
                sums[i] = upper + lower;
                sums[i + distance] = upper - lower;
            }
    return sums;
}

} // namespace
} // namespace onebitpsk
