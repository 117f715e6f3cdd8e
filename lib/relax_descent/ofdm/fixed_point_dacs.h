// The DACs' projections on levels in 16-bit fixed point.
#pragma once

#include "phy/dacs.h"
#include "simd/fixed.h"

namespace onebitpsk {
namespace {

constexpr int LEVEL_BITS = 13;
constexpr int16_t ONE = 1 << LEVEL_BITS;

// The unit ONE >> shift, in which a step is formed so that it has room beyond the DAC's range.
class CoarseUnit
{
public:
    explicit CoarseUnit(int shift)
        : one_(in_all_lanes(ONE >> shift)),
          widening_((Halves)in_all_lanes(1 << shift)),
          size_(all(1.f / (ONE >> shift)))
    {
    }

    // Limits I and Q to -1 and 1, and returns them in the unit ONE.
    INLINE Fixed clip(Fixed z) const
    {
        return { (Short)((Halves)limit(z.re, one_) * widening_),
                 (Short)((Halves)limit(z.im, one_) * widening_) };
    }

    INLINE Complex to_float(Fixed z, int half) const { return half_of(z, half, size_); }

private:
    static Short in_all_lanes(uint32_t value) { return everywhere(value << 16 | value); }

    Short one_;
    Halves widening_;
    Real size_;
};

// `project` takes a coarse unit and returns ONE's. `exact` undoes the 16-bit rounding of a level.
template <class Dac>
struct InFixedPoint {
    Dac dac;

    Real exact(Real level) const { return dac.round(level); }

    template <bool ROUND>
    __attribute__((noinline)) Fixed project(Fixed coarse, const CoarseUnit& unit) const
    {
        const Complex a = unit.to_float(coarse, 0), b = unit.to_float(coarse, 1);
        return ROUND ? from_halves(dac.round(a), dac.round(b), all(ONE))
                     : from_halves(dac.clip(a), dac.clip(b), all(ONE));
    }
};

template <>
struct InFixedPoint<Levels> {
    Levels dac;

    Real exact(Real level) const { return dac.round(level); }

    template <bool ROUND>
    INLINE Fixed project(Fixed coarse, const CoarseUnit& unit) const
    {
        const Fixed z = unit.clip(coarse);
        const auto round = [&](int half) { return dac.round(half_of(z, half, all(1.f / ONE))); };
        return ROUND ? from_halves(round(0), round(1), all(ONE)) : z;
    }
};

template <>
struct InFixedPoint<FewLevels> {
    FewLevels dac;

    Real exact(Real level) const { return level; }

    // Three levels are ONE apart and two are twice that; a mask takes the lower, after half a gap.
    template <bool ROUND>
    INLINE Fixed project(Fixed coarse, const CoarseUnit& unit) const
    {
        const Fixed z = unit.clip(coarse);
        const int16_t gap = dac.has_zero() ? ONE : 2 * ONE, half = ONE + gap / 2, mask = -gap;
        return ROUND ? Fixed{ ((z.re + half) & mask) - ONE, ((z.im + half) & mask) - ONE } : z;
    }
};

} // namespace
} // namespace onebitpsk
