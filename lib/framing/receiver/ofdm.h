// See framing/receiver/ofdm.py.
#pragma once

#include "phy/arithmetic.h"

namespace onebitpsk {
namespace {

Array<Complex128> corrected_subcarriers(const Array<Complex128>& bins,
                                        const Array<Complex128>& correction,
                                        double delay,
                                        Complex128 gain,
                                        double rate,
                                        Index first_symbol)
{
    const Index symbols = bins.length(0), fft_length = bins.length(1);
    const Index occupied = correction.size(), half = occupied / 2;
    require(occupied + 1 < fft_length, "there are more subcarriers than bins");
    std::vector<Complex128> by_subcarrier(occupied);
    Rotation ramp(1, -2 * M_PI * delay / fft_length);
    for (Index s = 0; s < occupied; ++s)
        by_subcarrier[s] = multiply(correction[s], ramp.at(s - half + (s >= half)));

    const auto corrected = Array<Complex128>::empty({ symbols, occupied });
    for (Index t = 0; t < symbols; ++t) {
        const Complex128 by_symbol = gain * std::polar(1.0, -rate * (first_symbol + t));
        for (Index s = 0; s < occupied; ++s) {
            const Index bin = s < half ? fft_length - half + s : s - half + 1;
            corrected[t * occupied + s] =
                multiply(bins[t * fft_length + bin], multiply(by_symbol, by_subcarrier[s]));
        }
    }
    return corrected;
}

double
delay_error(double tiny, const Array<Complex128>& correlations, const Array<double>& frequencies)
{
    require(correlations.size() == frequencies.size(), "each subcarrier needs a frequency");
    Complex128 total = 0, moment = 0;
    double weight = tiny;
    for (Index s = 0; s < correlations.size(); ++s) {
        total += correlations[s];
        moment += frequencies[s] * correlations[s];
        weight += frequencies[s] * frequencies[s] * std::sqrt(power_of(correlations[s]));
    }
    return -multiply(moment, conj(total)).imag() / (std::abs(total) + tiny) / weight;
}

} // namespace
} // namespace onebitpsk
