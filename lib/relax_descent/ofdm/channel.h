// A wideband channel's rows at unit length, their Gram matrices, and the factors of those.
// A tile has a subcarrier in each lane. See channel.py.
#pragma once

#include "kernel.h"
#include "simd/simd.h"

#include <math.h>

namespace onebitpsk {
namespace {

// Lower triangles are stored row by row.
constexpr size_t triangle(size_t row, size_t column = 0) { return row * (row + 1) / 2 + column; }

INLINE Complex zero() { return { Real{}, Real{} }; }
INLINE Real squared(Complex a) { return fma(a.re, a.re, a.im * a.im); }

class Channel
{
public:
    const int subcarriers, users, antennas, fft_length, tiles;
    const int stride; // of `read`: an even number of users

    explicit Channel(const OfdmMatrices& channel)
        : subcarriers(channel.subcarriers),
          users(channel.users),
          antennas(channel.antennas),
          fft_length(channel.fft_length),
          tiles(vectors(subcarriers, LANES)),
          stride(users + users % 2),
          values_(channel.values),
          scales_(size_t(tiles) * users),
          grams_(tiles * triangle(stride))
    {
    }

    // Of the scratch space that `read` needs. Its last antenna stays zero.
    size_t tile_size() const { return size_t(antennas + 1) * stride; }

    // A tile's lanes of an array (subcarriers, users).
    Real lanes(const float* values, int tile, int k, float padding) const
    {
        Real some = all(padding);
        for (int lane = 0, s = tile * LANES; lane < LANES && s < subcarriers; ++lane, ++s)
            some[lane] = values[size_t(s) * users + k];
        return some;
    }

    void measure(int tile, Complex* rows, double* lengths)
    {
        for (int lane = 0, s = tile * LANES; lane < LANES && s < subcarriers; ++lane, ++s)
            for (int k = 0; k < users; ++k) {
                const double length = length_of(row(s, k));
                lengths[size_t(s) * users + k] = length > 0x1p-126 ? length : 0;
                scales_[size_t(tile) * users + k][lane] = length > 0x1p-126 ? 1 / length : 0;
            }
        read(tile, rows);
        for (int first = 0; first < antennas; first += CHUNK)
            add_products(rows + size_t(first) * stride,
                         antennas - first < CHUNK ? antennas - first : CHUNK,
                         grams_ + tile * triangle(stride));
    }

    // rows[antenna][user]
    void read(int tile, Complex* rows) const
    {
        for (int k = 0; k < users; ++k) {
            const float* from[LANES];
            for (int lane = 0, s = tile * LANES; lane < LANES; ++lane, ++s)
                from[lane] = row(s < subcarriers ? s : 0, k);
            const Real scale = scales_[size_t(tile) * users + k];
            for (int n = 0; n < antennas; n += BLOCK) {
                Real parts[LANES];
                UNROLL
                for (int lane = 0; lane < LANES; ++lane)
                    parts[lane] = load(from[lane] + 2 * n, 2 * (antennas - n));
                transpose(parts);
                UNROLL
                for (int a = 0; a < BLOCK; ++a)
                    if (n + a < antennas)
                        rows[size_t(n + a) * stride + k] =
                            scale * Complex{ parts[2 * a], parts[2 * a + 1] };
            }
        }
    }

    // Cholesky's factor L of the Gram matrix plus `regularisation`, and its inverse W.
    void factor(int tile, const float* regularisation, Complex* l, Complex* w) const
    {
        const Complex* gram = grams_ + tile * triangle(stride);
        for (int k = 0; k < users; ++k) {
            Complex* const own = l + triangle(k);
            const Real diagonal = lanes(regularisation, tile, k, 1);
            Real pivot = gram[triangle(k, k)].re;
            for (int j = 0; j < k; ++j) {
                Complex sum = zero();
                for (int i = 0; i < j; ++i)
                    sum = fma(own[i], conj(l[triangle(j, i)]), sum);
                own[j] = w[triangle(j, j)].re * (gram[triangle(k, j)] - sum);
                pivot -= squared(own[j]);
            }
            own[k] = { sqrt((pivot > 0 ? pivot : Real{}) + diagonal), Real{} };
            w[triangle(k, k)] = { 1 / own[k].re, Real{} };
            for (int j = 0; j < k; ++j) {
                Complex sum = zero();
                for (int i = j; i < k; ++i)
                    sum = fma(own[i], w[triangle(i, j)], sum);
                w[triangle(k, j)] = -w[triangle(k, k)].re * sum;
            }
        }
    }

private:
    static constexpr int CHUNK = 16; // antennas, which stay in the nearest cache

    const float* row(int s, int k) const
    {
        return values_ + 2 * (size_t(s) * users + k) * antennas;
    }

    double length_of(const float* values) const
    {
        Real sum{};
        for (int i = 0; i < 2 * antennas; i += LANES) {
            const Real some = load(values + i, 2 * antennas - i);
            sum = fma(some, some, sum);
        }
        double power = total(sum);
        if (!(power > 0x1p-60 && power < 0x1p60)) { // beyond what single precision can square
            power = 0;
            for (int i = 0; i < 2 * antennas; ++i)
                power += double(values[i]) * values[i];
        }
        return ::sqrt(power);
    }

    __attribute__((noinline)) void add_products(const Complex* rows, int count, Complex* gram) const
    {
        for (int k = 0; k < stride; k += 2)
            for (int j = 0; j <= k; j += 2) {
                Complex sums[4] = { zero(), zero(), zero(), zero() };
                for (const Complex* r = rows; r != rows + size_t(count) * stride; r += stride) {
                    UNROLL
                    for (int i = 0; i < 4; ++i)
                        sums[i] = fma(r[k + i / 2], conj(r[j + i % 2]), sums[i]);
                }
                UNROLL
                for (int i = 0; i < 4; ++i)
                    if (j + i % 2 <= k + i / 2) {
                        Complex& entry = gram[triangle(k + i / 2, j + i % 2)];
                        entry = entry + sums[i];
                    }
            }
    }

    const float* values_;
    Buffer<Real> scales_;
    Buffer<Complex> grams_;
};

} // namespace
} // namespace onebitpsk
