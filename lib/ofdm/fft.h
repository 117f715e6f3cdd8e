// Unscaled FFTs that leave time in a scrambled order, which a projection does not mind.
//
// Lane l of vector a holds bin a LANES + l. Transforms run down the vectors, and then, after a
// transposition, down the lanes.
#pragma once

#include "simd/simd.h"

#include <math.h>

namespace onebitpsk {
namespace {

class Fft
{
public:
    const int size; // in vectors, and at least LANES

    explicit Fft(int length) : size(length / LANES), turns_(2 * size), twiddles_(size)
    {
        for (int i = 0; i < size; ++i) {
            turns_[2 * i] = cos(2 * M_PI * i / size), turns_[2 * i + 1] = sin(2 * M_PI * i / size);
            for (int lane = 0; lane < LANES; ++lane) {
                const double angle = 2 * M_PI * lane * reversed(i, size) / length;
                twiddles_[i].re[lane] = cos(angle), twiddles_[i].im[lane] = sin(angle);
            }
        }
    }

    // The sample that a lane of vector `index` holds while `change` sees it.
    int time(int index, int lane) const
    {
        return reversed(index / LANES * LANES + lane, size) + size * reversed(index % LANES, LANES);
    }

    // Takes the bins to time, replaces each vector by change(index, vector), and takes them back.
    template <class Change>
    __attribute__((noinline)) void round_trip(Complex* bins, Change change) const
    {
        int span = size;
        for (; span >= 4; span /= 4)
            stage<true>(bins, size, span);
        for (int first = 0; first < size; first += LANES) {
            Complex some[LANES];
            UNROLL
            for (int i = 0; i < LANES; ++i)
                some[i] = bins[first + i];
            if (span == 2)
                pairs(some, LANES);
            UNROLL
            for (int i = 0; i < LANES; ++i)
                some[i] = times(some[i], twiddles_[first + i]);
            transpose_parts(some);
            stage<true>(some, LANES, LANES);
            if (LANES == 8)
                pairs(some, LANES);
            UNROLL
            for (int i = 0; i < LANES; ++i)
                some[i] = change(first + i, some[i]);
            if (LANES == 8)
                pairs(some, LANES);
            stage<false>(some, LANES, LANES);
            transpose_parts(some);
            UNROLL
            for (int i = 0; i < LANES; ++i)
                some[i] = times(some[i], conj(twiddles_[first + i]));
            if (span == 2)
                pairs(some, LANES);
            UNROLL
            for (int i = 0; i < LANES; ++i)
                bins[first + i] = some[i];
        }
        for (span *= 4; span <= size; span *= 4)
            stage<false>(bins, size, span);
    }

private:
    static int reversed(int index, int count)
    {
        int result = 0;
        for (; count > 1; count /= 2, index /= 2)
            result = 2 * result + index % 2;
        return result;
    }

    static INLINE Complex times(Complex a, Complex b)
    {
        return { fma(-a.im, b.im, a.re * b.re), fma(a.im, b.re, a.re * b.im) };
    }

    static INLINE void transpose_parts(Complex* values)
    {
        Real re[LANES], im[LANES];
        UNROLL
        for (int i = 0; i < LANES; ++i)
            re[i] = values[i].re, im[i] = values[i].im;
        transpose(re), transpose(im);
        UNROLL
        for (int i = 0; i < LANES; ++i)
            values[i] = { re[i], im[i] };
    }

    static INLINE void pairs(Complex* values, int count)
    {
        UNROLL
        for (int i = 0; i < count; i += 2) {
            const Complex a = values[i], b = values[i + 1];
            values[i] = a + b, values[i + 1] = a - b;
        }
    }

    // Two halving steps on every `span` values, or their adjoint.
    template <bool TO_TIME>
    INLINE void stage(Complex* values, int count, int span) const
    {
        const int quarter = span / 4, stride = size / span;
        const float* const turns = turns_;
        const auto all_spans = [&](int offset, auto turn) __attribute__((always_inline))
        {
            for (Complex* v = values + offset; v < values + count; v += span) {
                Complex &a = v[0], &b = v[quarter], &c = v[2 * quarter], &d = v[3 * quarter];
                if (TO_TIME) {
                    const Complex p = a + c, q = b + d, r = a - c, s = { d.im - b.im, b.re - d.re };
                    a = p + q, b = turn(p - q, 2), c = turn(r + s, 1), d = turn(r - s, 3);
                } else {
                    const Complex u = turn(b, 2), w = turn(c, 1), z = turn(d, 3);
                    const Complex p = a + u, q = a - u, r = w + z, s = { w.im - z.im, z.re - w.re };
                    a = p + r, b = q + s, c = p - r, d = q - s;
                }
            }
        };
        all_spans(0, [](Complex z, int) { return z; });
        for (int offset = 1; offset < quarter; ++offset)
            all_spans(offset, [&](Complex z, int power) {
                const float* turn = turns + 2 * power * offset * stride;
                const Complex factor = { all(turn[0]), all(turn[1]) };
                return times(z, TO_TIME ? factor : conj(factor));
            });
    }

    Buffer<float> turns_;
    Buffer<Complex> twiddles_;
};

} // namespace
} // namespace onebitpsk
