// See framing/receiver/ofdm_sounding.py.
#pragma once

#include "phy/arithmetic.h"

namespace onebitpsk {
namespace {

// Solves A X = B by Cholesky's method, for a positive definite A. X takes the place of B.
void solve_in_place(std::vector<Complex128> a, Index size, Complex128* b, Index columns)
{
    const auto lower = [&](Index i, Index k) -> Complex128& { return a[i * size + k]; };
    for (Index i = 0; i < size; ++i)
        for (Index k = 0; k <= i; ++k) {
            const Complex128 rest = lower(i, k) - vdot(&lower(k, 0), &lower(i, 0), k);
            lower(i, k) = k < i ? rest / lower(k, k).real() : std::sqrt(rest.real());
        }
    const auto subtract_row = [&](Index to, Index from, Complex128 factor) {
        for (Index n = 0; n < columns; ++n)
            b[to * columns + n] -= multiply(factor, b[from * columns + n]);
    };
    const auto divide_row = [&](Index i) {
        const double reciprocal = 1 / lower(i, i).real();
        for (Index n = 0; n < columns; ++n)
            b[i * columns + n] *= reciprocal;
    };
    for (Index i = 0; i < size; ++i) {
        for (Index k = 0; k < i; ++k)
            subtract_row(i, k, lower(i, k));
        divide_row(i);
    }
    for (Index i = size - 1; i >= 0; --i) {
        for (Index k = i + 1; k < size; ++k)
            subtract_row(i, k, conj(lower(k, i)));
        divide_row(i);
    }
}

auto lmmse_taps(int iterations,
                double min_tap_share,
                const Array<Complex128>& gram,
                const Array<Complex128>& matched,
                double power,
                double noise_power)
{
    const Index size = matched.length(0), antennas = matched.length(1);
    require(iterations > 0 && gram.size() == size * size, "the Gram matrix has another size");
    const auto taps = Array<Complex128>::empty({ size, antennas });
    const auto profile = Array<double>::empty({ size });
    std::vector<double> prior(size, power / size);
    for (int iteration = 0; iteration < iterations; ++iteration) {
        std::vector<Complex128> regularised(gram.begin(), gram.end());
        for (Index tap = 0; tap < size; ++tap)
            regularised[tap * size + tap] += noise_power / prior[tap];
        std::copy(matched.begin(), matched.end(), taps.begin());
        solve_in_place(std::move(regularised), size, taps.begin(), antennas);
        for (Index tap = 0; tap < size; ++tap) {
            const Complex128* own = taps.begin() + tap * antennas;
            profile[tap] = vdot(own, own, antennas).real() / antennas;
            prior[tap] = profile[tap] + min_tap_share * power;
        }
    }
    return std::pair(taps, profile);
}

} // namespace
} // namespace onebitpsk
