// The DACs' projections on levels in 16-bit fixed point.
#pragma once

#include "phy/dacs.h"
#include "simd/fixed.h"

namespace onebitpsk {
namespace {

constexpr int LEVEL_BITS = 13;
constexpr int16_t ONE = 1 << LEVEL_BITS;

// `project` takes values up to `range` times ONE. `exact` undoes the 16-bit rounding of a level.
template <class Dac>
struct InFixedPoint {
    static constexpr int range = 3;
    Dac dac;

    Real exact(Real level) const { return dac.round(level); }

    template <bool ROUND>
    __attribute__((noinline)) Fixed project(Fixed z) const
    {
        Complex a = half_of(z, 0, all(1.f / ONE)), b = half_of(z, 1, all(1.f / ONE));
        return ROUND ? from_halves(dac.round(a), dac.round(b), all(ONE))
                     : from_halves(dac.clip(a), dac.clip(b), all(ONE));
    }
};

template <>
struct InFixedPoint<Levels> {
    static constexpr int range = 1;
    Levels dac;

    Real exact(Real level) const { return dac.round(level); }

    template <bool ROUND>
    INLINE Fixed project(Fixed z) const
    {
        const auto round = [&](int half) { return dac.round(half_of(z, half, all(1.f / ONE))); };
        return ROUND ? from_halves(round(0), round(1), all(ONE)) : z;
    }
};

template <>
struct InFixedPoint<FewLevels> {
    static constexpr int range = 1;
    FewLevels dac;

    Real exact(Real level) const { return level; }

    // Three levels are ONE apart and two are twice that; a mask takes the lower, after half a gap.
    template <bool ROUND>
    INLINE Fixed project(Fixed z) const
    {
        const int16_t gap = dac.has_zero() ? ONE : 2 * ONE, half = ONE + gap / 2, mask = -gap;
        return ROUND ? Fixed{ ((z.re + half) & mask) - ONE, ((z.im + half) & mask) - ONE } : z;
    }
};

} // namespace
} // namespace onebitpsk
