// Scalar arithmetic that the stations' kernels share.
#pragma once

#include "binding/array.h"

#include <algorithm>
#include <cmath>

namespace onebitpsk {
namespace {

// The library's own product tests every result for NaN, which keeps loops from being vectorised.
template <class Real>
std::complex<Real> multiply(const std::complex<Real>& a, const std::complex<Real>& b)
{
    return { a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real() };
}

template <class Real>
Real power_of(const std::complex<Real>& value)
{
    return value.real() * value.real() + value.imag() * value.imag();
}

// The sum of conj(a) b, as numpy.vdot.
template <class Real>
std::complex<Real> vdot(const std::complex<Real>* a, const std::complex<Real>* b, Index count)
{
    std::complex<Real> sum = 0;
    for (Index i = 0; i < count; ++i)
        sum += multiply(conj(a[i]), b[i]);
    return sum;
}

// The value that a sort would put at `rank`. It reorders the values.
template <class Real>
Real at_rank(std::vector<Real>& values, Index rank)
{
    require(0 <= rank && rank < Index(values.size()), "a rank is out of range");
    std::nth_element(values.begin(), values.begin() + rank, values.end());
    return values[rank];
}

// gain exp(-j frequency t) for whole times t, with few calls of sine and cosine. The value at a
// time does not depend on which others were asked for, so neither does it on how a stream is cut.
class Rotation
{
public:
    Rotation(Complex128 gain, double frequency) : gain_(gain), frequency_(frequency), coarse_(gain)
    {
        const Complex128 step = std::polar(1.0, -frequency);
        fine_[0] = 1;
        for (Index t = 1; t < STRIDE; ++t)
            fine_[t] = multiply(fine_[t - 1], step);
    }

    Complex128 at(Index time)
    {
        const Index rest = time & (STRIDE - 1);
        if (time - rest != coarse_time_) {
            coarse_time_ = time - rest;
            coarse_ = multiply(gain_, std::polar(1.0, -frequency_ * coarse_time_));
        }
        return multiply(coarse_, fine_[rest]);
    }

private:
    static constexpr Index STRIDE = 64;

    const Complex128 gain_;
    const double frequency_;
    Complex128 coarse_, fine_[STRIDE];
    Index coarse_time_ = 0;
};

} // namespace
} // namespace onebitpsk
