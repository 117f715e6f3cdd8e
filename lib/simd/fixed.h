// Complex numbers in 16-bit fixed point, twice as many in a vector as floats. Sums saturate.
#pragma once

#include "simd.h"

namespace onebitpsk {
namespace {

typedef SignedHalves Short;

#if defined(__AVX2__)
INLINE Short plus(Short a, Short b) { return (Short)_mm256_adds_epi16((__m256i)a, (__m256i)b); }
INLINE Short minus(Short a, Short b) { return (Short)_mm256_subs_epi16((__m256i)a, (__m256i)b); }
// The nearest integer to a b / 2^15.
INLINE Short times(Short a, Short b) { return (Short)_mm256_mulhrs_epi16((__m256i)a, (__m256i)b); }
#elif defined(__SSE2__)
INLINE Short plus(Short a, Short b) { return (Short)_mm_adds_epi16((__m128i)a, (__m128i)b); }
INLINE Short minus(Short a, Short b) { return (Short)_mm_subs_epi16((__m128i)a, (__m128i)b); }
INLINE Short times(Short a, Short b)
{
    const Halves high = (Halves)_mm_mulhi_epi16((__m128i)a, (__m128i)b);
    return (Short)(high + high + ((((Halves)a * (Halves)b >> 14) + 1) >> 1));
}
#elif defined(__aarch64__)
INLINE Short plus(Short a, Short b) { return vqaddq_s16(a, b); }
INLINE Short minus(Short a, Short b) { return vqsubq_s16(a, b); }
INLINE Short times(Short a, Short b) { return vqrdmulhq_s16(a, b); }
#else
template <class Operation>
INLINE Short saturated(Short a, Short b, Operation operation)
{
    for (int lane = 0; lane < 2 * LANES; ++lane) {
        const int value = operation(a[lane], b[lane]);
        a[lane] = value > INT16_MAX ? INT16_MAX : value < INT16_MIN ? INT16_MIN : value;
    }
    return a;
}
INLINE Short plus(Short a, Short b)
{
    return saturated(a, b, [](int u, int v) { return u + v; });
}
INLINE Short minus(Short a, Short b)
{
    return saturated(a, b, [](int u, int v) { return u - v; });
}
INLINE Short times(Short a, Short b)
{
    return saturated(a, b, [](int u, int v) { return (u * v + 0x4000) >> 15; });
}
#endif

INLINE Short limit(Short a, Short bound)
{
#ifdef __AVX2__
    return (Short)_mm256_max_epi16(_mm256_min_epi16((__m256i)a, (__m256i)bound), (__m256i)-bound);
#else
    a = a < bound ? a : bound;
    return a > -bound ? a : -bound;
#endif
}

// A factor between -1 and 1, in both halves of a word: loading that fills a vector with it.
inline uint32_t fraction(float value)
{
    const float scaled = __builtin_fminf(__builtin_fmaxf(value * 0x1p15f, -32767), 32767);
    return uint16_t(int(scaled + (scaled < 0 ? -0.5f : 0.5f))) * 0x10001u;
}

INLINE Short everywhere(uint32_t twice) { return (Short)repeat(twice); }

// The even lanes are half 0, and the odd ones half 1.
struct Fixed {
    Short re, im;

    Fixed() = default;
    Fixed(Short re, Short im) : re(re), im(im) {}
    Fixed(const Fixed& other) : re(other.re), im(other.im) {} // as for Complex
    Fixed& operator=(const Fixed& other) { return re = other.re, im = other.im, *this; }
};

INLINE Fixed operator+(Fixed a, Fixed b) { return { plus(a.re, b.re), plus(a.im, b.im) }; }
INLINE Fixed operator-(Fixed a, Fixed b) { return { minus(a.re, b.re), minus(a.im, b.im) }; }
INLINE Fixed operator*(Short a, Fixed b) { return { times(a, b.re), times(a, b.im) }; }

// a (re + j im), or a (re - j im). The sums may wrap only where the factor's size is above 0.7.
template <bool CONJUGATE>
INLINE Fixed turned(Fixed a, Short re, Short im)
{
    const Halves rr = (Halves)times(a.re, re), ii = (Halves)times(a.im, im);
    const Halves ri = (Halves)times(a.re, im), ir = (Halves)times(a.im, re);
    return { (Short)(CONJUGATE ? rr + ii : rr - ii), (Short)(CONJUGATE ? ir - ri : ir + ri) };
}

// One half's lanes of a and of b, as pairs.
INLINE Word pairs_of(Short a, Short b, int half)
{
    return half ? high_halves((Word)a, (Word)b) : blend_halves((Word)a, (Word)b << 16);
}

// The two halves of each word, times 2^16.
INLINE Real low_part(Word pair) { return to_real(pair << 16); }
INLINE Real high_part(Word pair) { return to_real(pair & 0xffff0000); }

INLINE Complex half_of(Fixed a, int half, Real scale)
{
    const Word pairs = pairs_of(a.re, a.im, half);
    return (scale * 0x1p-16f) * Complex{ low_part(pairs), high_part(pairs) };
}

// The first or the second LANES numbers, in the order in which they lie.
INLINE Real widened(Word a, int second)
{
#ifdef __AVX2__
    const __m128i some =
        second ? _mm256_extracti128_si256((__m256i)a, 1) : _mm256_castsi256_si128((__m256i)a);
    return to_real((Word)_mm256_cvtepi16_epi32(some));
#else
    const Short s = (Short)a;
    const int i = second * LANES;
    return to_real((Word)Mask{ s[i], s[i + 1], s[i + 2], s[i + 3] });
#endif
}

INLINE Fixed from_halves(Complex a, Complex b, Real scale)
{
    return { (Short)to_pair(a.re, b.re, scale), (Short)to_pair(a.im, b.im, scale) };
}

} // namespace
} // namespace onebitpsk
