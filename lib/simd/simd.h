// Operations across lanes and on pairs of 16-bit integers.
#pragma once

#include "lanes.h"

#define UNROLL _Pragma("GCC unroll 8")
#define INLINE inline __attribute__((always_inline))

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, Mask{ __VA_ARGS__ })
#endif
// The same shuffle in every four lanes. Indices from LANES on stand for b.
#ifdef __AVX2__
#define FOURS(a, b, i, j, k, l) SHUFFLE(a, b, i, j, k, l, i + 4, j + 4, k + 4, l + 4)
#else
#define FOURS(a, b, i, j, k, l) SHUFFLE(a, b, i, j, k, l)
#endif

namespace onebitpsk {
namespace {

// Unsigned, so that sums wrap around. A lane holds one signed number, or a pair of 16-bit ones.
typedef uint32_t Word __attribute__((vector_size(4 * LANES)));
typedef uint16_t Halves __attribute__((vector_size(4 * LANES)));
typedef int16_t SignedHalves __attribute__((vector_size(4 * LANES)));

// A vector in "interleaved" form holds this many complex values, as they lie in an array.
constexpr int BLOCK = LANES / 2;

constexpr int vectors(int count, int each) { return (count + each - 1) / each; }

// a.low * b.low + a.high * b.high: half of a complex product, in one instruction.
INLINE Word madd(Word a, Word b)
{
#if defined(__AVX2__)
    return (Word)_mm256_madd_epi16((__m256i)a, (__m256i)b);
#elif defined(__SSE2__)
    return (Word)_mm_madd_epi16((__m128i)a, (__m128i)b);
#elif defined(__aarch64__)
    const int16x8_t u = (int16x8_t)a, v = (int16x8_t)b;
    return (Word)vpaddq_s32(vmull_s16(vget_low_s16(u), vget_low_s16(v)), vmull_high_s16(u, v));
#else
    return (Word)(((Mask)(a << 16) >> 16) * ((Mask)(b << 16) >> 16)) +
           (Word)(((Mask)a >> 16) * ((Mask)b >> 16));
#endif
}

INLINE void add_madd(Word& sum, Word a, Word b)
{
#ifdef __AVX512VNNI__
    sum = (Word)_mm256_dpwssd_epi32((__m256i)sum, (__m256i)a, (__m256i)b);
#else
    sum += madd(a, b);
#endif
}

// a b + c. The compiler fuses nothing by itself here, so every layout rounds alike.
INLINE Real fma(Real a, Real b, Real c)
{
#if defined(__AVX2__)
    return _mm256_fmadd_ps(a, b, c);
#elif defined(__aarch64__)
    return vfmaq_f32(c, a, b);
#else
    return a * b + c;
#endif
}

// The low half of one and the high half of another.
INLINE Word blend_halves(Word low, Word high)
{
#ifdef __AVX2__
    return (Word)_mm256_blend_epi16((__m256i)low, (__m256i)high, 0xaa);
#else
    return (low & 0xffff) | (high & 0xffff0000);
#endif
}

// Bit i tells whether lane i is set.
INLINE uint32_t lane_bits(Mask mask)
{
#ifdef __AVX2__
    return _mm256_movemask_ps((Real)mask);
#else
    return (mask[0] & 1) | (mask[1] & 2) | (mask[2] & 4) | (mask[3] & 8);
#endif
}

INLINE Word minus_halves(Word a, Word b) { return (Word)((Halves)a - (Halves)b); }
// max(a - b, 0), for unsigned halves.
INLINE Word excess(Word a, Word b)
{
#ifdef __AVX2__
    return (Word)_mm256_subs_epu16((__m256i)a, (__m256i)b);
#else
    return minus_halves((Word)((Halves)a > (Halves)b ? (Halves)a : (Halves)b), b);
#endif
}
INLINE Word high_halves(Word low, Word high) { return blend_halves(low >> 16, high); }
INLINE Word swapped_halves(Word a)
{
#ifdef __AVX2__
    const Word bytes = { 0x01000302, 0x05040706, 0x09080b0a, 0x0d0c0f0e,
                         0x01000302, 0x05040706, 0x09080b0a, 0x0d0c0f0e };
    return (Word)_mm256_shuffle_epi8((__m256i)a, (__m256i)bytes);
#else
    return a << 16 | a >> 16;
#endif
}
INLINE Word repeat(uint32_t value) { return value + Word{}; }
INLINE Real to_real(Word a) { return __builtin_convertvector((Mask)a, Real); }
INLINE Real abs(Real a) { return (Real)((Word)a & 0x7fffffff); }
INLINE Real limit(Real a, float bound) { return max(min(a, all(bound)), all(-bound)); }

// Adding this leaves the nearest integer in a float's low bits.
constexpr float ROUNDER = 1.5f * (1 << 23);

// scale * low and scale * high as a pair.
INLINE Word to_pair(Real low, Real high, Real scale)
{
    return blend_halves((Word)fma(low, scale, all(ROUNDER)),
                        (Word)fma(high, scale, all(ROUNDER)) << 16);
}

INLINE Mask lane_numbers()
{
    Mask numbers{};
    UNROLL
    for (int lane = 0; lane < LANES; ++lane)
        numbers[lane] = lane;
    return numbers;
}

INLINE Real sqrt(Real a)
{
    for (int lane = 0; lane < LANES; ++lane)
        a[lane] = __builtin_sqrtf(a[lane]);
    return a;
}

// For interleaved values.
INLINE Real swapped(Real a) { return FOURS(a, a, 1, 0, 3, 2); }
INLINE Complex spread(Real a) { return { FOURS(a, a, 0, 0, 2, 2), FOURS(a, a, 1, 1, 3, 3) }; }
INLINE Real interleaved(Complex a) { return FOURS(a.re, a.im, 0, LANES + 1, 2, LANES + 3); }
INLINE Complex deinterleaved(Real a, Real b)
{
#ifdef __AVX2__
    return { SHUFFLE(a, b, 0, 2, 4, 6, 8, 10, 12, 14), SHUFFLE(a, b, 1, 3, 5, 7, 9, 11, 13, 15) };
#else
    return { SHUFFLE(a, b, 0, 2, 4, 6), SHUFFLE(a, b, 1, 3, 5, 7) };
#endif
}
INLINE Real conjugated(Real a) { return interleaved({ a, -a }); }
INLINE Real times_j(Real a) { return swapped(conjugated(a)); }

// The last step of a transposition of eight lanes, between rows that lie `apart`.
INLINE void exchange_halves([[maybe_unused]] Real* rows, [[maybe_unused]] int apart)
{
#ifdef __AVX2__
    UNROLL
    for (int i = 0; i < apart; ++i) {
        const Real a = rows[i], b = rows[i + apart];
        rows[i] = SHUFFLE(a, b, 0, 1, 2, 3, 8, 9, 10, 11);
        rows[i + apart] = SHUFFLE(a, b, 4, 5, 6, 7, 12, 13, 14, 15);
    }
#endif
}

INLINE void transpose(Real* rows)
{
    constexpr int B = LANES;
    UNROLL
    for (Real* r = rows; r < rows + LANES; r += 4) {
        const Real a = FOURS(r[0], r[1], 0, B, 1, B + 1), b = FOURS(r[0], r[1], 2, B + 2, 3, B + 3);
        const Real c = FOURS(r[2], r[3], 0, B, 1, B + 1), d = FOURS(r[2], r[3], 2, B + 2, 3, B + 3);
        r[0] = FOURS(a, c, 0, 1, B, B + 1);
        r[1] = FOURS(a, c, 2, 3, B + 2, B + 3);
        r[2] = FOURS(b, d, 0, 1, B, B + 1);
        r[3] = FOURS(b, d, 2, 3, B + 2, B + 3);
    }
    exchange_halves(rows, 4);
}

// Of BLOCK x BLOCK interleaved values.
INLINE void transpose_interleaved(Real* rows)
{
    constexpr int B = LANES;
    UNROLL
    for (Real* r = rows; r < rows + BLOCK; r += 2) {
        const Real a = r[0], b = r[1];
        r[0] = FOURS(a, b, 0, 1, B, B + 1);
        r[1] = FOURS(a, b, 2, 3, B + 2, B + 3);
    }
    exchange_halves(rows, 2);
}

// Joins all lanes, and leaves the result in each.
template <class Vector, class Join>
INLINE Vector fold(Vector a, Join join)
{
#ifdef __AVX2__
    a = join(a, SHUFFLE(a, a, 4, 5, 6, 7, 0, 1, 2, 3));
#endif
    a = join(a, FOURS(a, a, 2, 3, 0, 1));
    return join(a, FOURS(a, a, 1, 0, 3, 2));
}

INLINE float total(Real a)
{
    return fold(a, [](Real u, Real v) { return u + v; })[0];
}

INLINE float largest(Real a)
{
    return fold(a, [](Real u, Real v) { return max(u, v); })[0];
}

INLINE int32_t smallest(Mask a)
{
    return fold(a, [](Mask u, Mask v) { return u < v ? u : v; })[0];
}

// Up to LANES floats; the rest are zero.
INLINE Real load(const void* from, int count = LANES)
{
    Real value{};
    if (count >= LANES)
        std::memcpy(&value, from, sizeof value);
    else
        std::memcpy(&value, from, count * sizeof(float));
    return value;
}

INLINE void store(Real value, float* to, int count)
{
    if (count >= LANES)
        std::memcpy(to, &value, sizeof value);
    else
        std::memcpy(to, &value, count * sizeof(float));
}

// c + a b
INLINE Complex fma(Complex a, Complex b, Complex c)
{
    return { fma(-a.im, b.im, fma(a.re, b.re, c.re)), fma(a.im, b.re, fma(a.re, b.im, c.im)) };
}
INLINE Complex fma(Real a, Complex b, Complex c)
{
    return { fma(a, b.re, c.re), fma(a, b.im, c.im) };
}

} // namespace
} // namespace onebitpsk
