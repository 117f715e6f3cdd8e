// The DAC alphabets of phy/: `clip` and `round`, and the steps from a level to its neighbours.
//
// Both take a Complex, or a Real with interleaved values. steps() gives two pairs of opposite
// steps; one that leaves the alphabet is 0.
#pragma once

#include "kernel.h"
#include "simd.h"

#include <math.h>

namespace onebitpsk {
namespace {

class Levels
{
public:
    explicit Levels(int count) : half_(0.5f * (count - 1)) {}

    Complex clip(Complex z) const { return onebitpsk::clip(z); }
    Real clip(Real z) const { return onebitpsk::clip(z); }
    Complex round(Complex z) const { return { round(z.re), round(z.im) }; }

    void steps(Complex x, Complex* steps) const
    {
        const Real size = all(1 / half_), top = 1 - 0.5f * size, none{};
        steps[0] = { x.re < top ? size : none, none };
        steps[1] = { x.re > -top ? -size : none, none };
        steps[2] = { none, x.im < top ? size : none };
        steps[3] = { none, x.im > -top ? -size : none };
    }

    Real round(Real z) const
    {
        return (fma(onebitpsk::clip(z), all(half_), all(half_)) + ROUNDER - ROUNDER - half_) /
               half_;
    }

private:
    float half_; // of the number of gaps
};

// Two or three levels. Rounding is on the critical path, and comparisons shorten it.
class FewLevels : public Levels
{
public:
    explicit FewLevels(int count) : Levels(count), threshold_(0.5f * (count - 2)) {}

    Complex round(Complex z) const { return { round(z.re), round(z.im) }; }

    Real round(Real z) const
    {
        const Mask sign = (Mask)z & (Mask)all(-0.0f);
        return (Real)(~(abs(z) < threshold_) & (sign | (Mask)all(1)));
    }

private:
    float threshold_;
};

// Calls work(dac).
template <class Work>
void with_dac(Alphabet dac, Work work)
{
    if (dac.size <= 3)
        work(FewLevels(dac.size));
    else
        work(Levels(dac.size));
}

} // namespace
} // namespace onebitpsk
