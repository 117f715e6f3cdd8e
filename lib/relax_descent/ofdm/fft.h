// FFTs in 16 bits, with a symbol in each lane. Time is left in a scrambled order, which a
// projection does not mind.
//
// The twiddles hold the factors that make each stage unitary. The innermost stage has none, so each
// direction has the gain GAIN.
#pragma once

#include "simd/fixed.h"

#include <math.h>

namespace onebitpsk {
namespace {

class Fft
{
public:
    static constexpr float GAIN = 2;

    explicit Fft(int length) : length_(length), twiddles_(2 * length), indices_(length)
    {
        Twiddle* next = twiddles_;
        for (int size = length; size > 4; size /= radix(size))
            for (int j = 0; j < size / radix(size); ++j)
                for (int power = 1; power < radix(size); ++power) {
                    const double angle = 2 * M_PI * j * power / size, root = ::sqrt(radix(size));
                    *next++ = { fraction(cos(angle) / root), fraction(sin(angle) / root) };
                }
        for (int size = length, done = 0; size > 1; done += radix(size) / 2, size /= radix(size))
            for (int time = 0, digits = radix(size) - 1, weight = size / radix(size); time < length;
                 ++time)
                indices_[time] += (time >> done & digits) * weight;
    }

    // Where `change` sees this sample.
    int index(int time) const { return indices_[time]; }

    // Takes the bins to time, replaces each value by change(x[index], value), and takes them back.
    template <class Change>
    void round_trip(Fixed* bins, Fixed* x, const Change& change) const
    {
        if (radix(length_) == 4)
            return quarters(bins, length_, twiddles_, x, change);
        const int half = length_ / 2;
        const Short root = everywhere(fraction(M_SQRT1_2));
        for (int j = 0; j < half; ++j) {
            const Fixed a = bins[j], b = bins[j + half];
            bins[j] = root * (a + b), bins[j + half] = rotate<false>(a - b, twiddles_[j]);
        }
        for (int first = 0; first < length_; first += half)
            quarters(bins + first, half, twiddles_ + half, x + first, change);
        for (int j = 0; j < half; ++j) {
            const Fixed a = root * bins[j], b = rotate<true>(bins[j + half], twiddles_[j]);
            bins[j] = a + b, bins[j + half] = a - b;
        }
    }

private:
    struct Twiddle {
        uint32_t re, im;
    };

    static int radix(int size) { return size & 0x55555555 ? 4 : 2; }

    template <bool BACK>
    static INLINE Fixed rotate(Fixed a, const Twiddle& w)
    {
        return turned<BACK>(a, everywhere(w.re), everywhere(w.im));
    }

    template <bool BACK>
    static INLINE void butterfly(Fixed& a, Fixed& b, Fixed& c, Fixed& d)
    {
        Fixed p = a + c, q = a - c, r = b + d, s = b - d;
        Fixed u{ minus(q.re, s.im), plus(q.im, s.re) }, v{ plus(q.re, s.im), minus(q.im, s.re) };
        a = p + r, c = p - r, b = BACK ? v : u, d = BACK ? u : v;
    }

    template <bool BACK>
    static INLINE void stage(Fixed* z, int quarter, const Twiddle* w)
    {
        const Short half = everywhere(0x40004000);
        for (Fixed* const end = z + quarter; z != end; ++z, w += 3) {
            Fixed a = z[0], b = z[quarter], c = z[2 * quarter], d = z[3 * quarter];
            if (!BACK)
                butterfly<false>(a, b, c, d);
            a = half * a, b = rotate<BACK>(b, w[0]), c = rotate<BACK>(c, w[1]),
            d = rotate<BACK>(d, w[2]);
            if (BACK)
                butterfly<true>(a, b, c, d);
            z[0] = a, z[quarter] = b, z[2 * quarter] = c, z[3 * quarter] = d;
        }
    }

    // Depth first, so that the inner stages work in the nearest cache.
    template <class Change>
    static void quarters(Fixed* z, int size, const Twiddle* w, Fixed* x, const Change& change)
    {
        const int quarter = size / 4;
        stage<false>(z, quarter, w);
        if (quarter > 4)
            for (int first = 0; first < size; first += quarter)
                quarters(z + first, quarter, w + 3 * quarter, x + first, change);
        else
            for (int first = 0; first < size; first += 4) {
                Fixed *const v = z + first, a = v[0], b = v[1], c = v[2], d = v[3];
                butterfly<false>(a, b, c, d);
                a = change(x[first], a), b = change(x[first + 1], b);
                c = change(x[first + 2], c), d = change(x[first + 3], d);
                butterfly<true>(a, b, c, d);
                v[0] = a, v[1] = b, v[2] = c, v[3] = d;
            }
        stage<true>(z, quarter, w);
    }

    int length_;
    Buffer<Twiddle> twiddles_;
    Buffer<int> indices_;
};

} // namespace
} // namespace onebitpsk
