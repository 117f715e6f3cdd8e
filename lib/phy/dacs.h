// The DAC alphabets of phy/: `clip` and `round`, and the steps from a level to its neighbours.
//
// Both take a Complex, or a Real with interleaved values. steps() gives four, of which those that
// are not on offer are 0. Those of levels follow each other by quarter turns.
#pragma once

#include "kernel.h"
#include "simd/simd.h"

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

    void steps(Complex x, Complex, Complex* steps) const
    {
        const Real size = all(1 / half_), top = 1 - 0.5f * size, none{};
        steps[0] = { x.re < top ? size : none, none };
        steps[1] = { none, x.im < top ? size : none };
        steps[2] = { x.re > -top ? -size : none, none };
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

    bool has_zero() const { return threshold_ > 0; }
    Complex round(Complex z) const { return { round(z.re), round(z.im) }; }

    Real round(Real z) const
    {
        const Mask sign = (Mask)z & (Mask)all(-0.0f);
        return (Real)(~(abs(z) < threshold_) & (sign | (Mask)all(1)));
    }

private:
    float threshold_;
};

class Phases
{
public:
    explicit Phases(int count) : count_(count), cosine_(cos(M_PI / count)), sine_(sin(M_PI / count))
    {
        for (int m = 0; m < count; ++m) {
            const double angle = M_PI / 4 + 2 * M_PI * m / count;
            const auto exact = [](double part) { return float(fabs(part) < 1e-9 ? 0 : part); };
            points_[m][0] = exact(M_SQRT2 * cos(angle));
            points_[m][1] = exact(M_SQRT2 * sin(angle));
        }
    }

    INLINE Complex round(Complex z) const
    {
        Complex nearest = point(0);
        Real most = dot(nearest, z);
        for (int m = 1; m < count_; ++m) {
            const Real match = dot(point(m), z);
            nearest = { match > most ? point(m).re : nearest.re,
                        match > most ? point(m).im : nearest.im };
            most = max(most, match);
        }
        return nearest;
    }

    INLINE Complex clip(Complex z) const
    {
        const Complex nearest = round(z), normal = nearest * half_turn(nearest, z);
        const Complex turned = all(0.5f) * (z * conj(normal));
        const Complex on_edge = normal * Complex{ all(cosine_), limit(turned.im, sine_) };
        const Mask outside = turned.re > cosine_;
        return { outside ? on_edge.re : z.re, outside ? on_edge.im : z.im };
    }

    INLINE Real round(Real z) const { return interleaved(round(spread(z))); }
    INLINE Real clip(Real z) const { return interleaved(clip(spread(z))); }

    void steps(Complex x, Complex towards, Complex* steps) const
    {
        const Complex half = half_turn(x, towards);
        steps[0] = x * half * half - x;
        steps[1] = steps[2] = steps[3] = Complex{ Real{}, Real{} };
    }

private:
    Complex point(int m) const { return { all(points_[m][0]), all(points_[m][1]) }; }

    Complex half_turn(Complex from, Complex towards) const
    {
        return { all(cosine_), (towards * conj(from)).im < 0 ? all(-sine_) : all(sine_) };
    }

    int count_;
    float cosine_, sine_; // of half a step
    float points_[MOST_PHASES][2];
};

// Calls work(dac).
template <class Work>
void with_dac(Alphabet dac, Work work)
{
    if (dac.kind == Alphabet::PHASES)
        work(Phases(dac.size));
    else if (dac.size <= 3)
        work(FewLevels(dac.size));
    else
        work(Levels(dac.size));
}

} // namespace
} // namespace onebitpsk
