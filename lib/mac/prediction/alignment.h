// See mac/prediction/alignment.py and band.py.
#pragma once

#include "phy/arithmetic.h"

namespace onebitpsk {
namespace {

struct Band {
    explicit Band(py::handle band)
        : bins(band.attr("bins")),
          frequencies(band.attr("frequencies")),
          delays(band.attr("delays")),
          delay_removers(band.attr("delay_removers"))
    {
        for (const int32_t bin : bins)
            require(0 <= bin && bin < frequencies.size(), "a bin is outside the response");
        require(delays.size() > 0 && delay_removers.size() == delays.size() * bins.size(),
                "the band's tables do not fit");
    }

    Array<int32_t> bins;
    Array<double> frequencies, delays;
    Array<Complex64> delay_removers;
};

class PhaseDelayAlignment
{
public:
    std::vector<Complex128> rotation;

    explicit PhaseDelayAlignment(py::handle constants)
        : steady_delay_(constants["STEADY_DELAY"].cast<double>()),
          min_loop_gain_(constants["MIN_LOOP_GAIN"].cast<double>())
    {
    }

    void restart(Index num_bins) { rotation.assign(num_bins, 1); }

    void update(std::vector<Complex128> correlations, const Band& band, double elapsed)
    {
        for (Index b = 0; b < band.bins.size(); ++b)
            correlations[b] *= conj(rotation[band.bins[b]]);
        const double measured_delay = best_delay(correlations, band);

        const double shifted = measured_delay - drift_ * elapsed + 0.5;
        const double unexplained = shifted - std::floor(shifted) - 0.5;
        confirmations_ = std::abs(unexplained) < steady_delay_ ? confirmations_ + 1 : 0;
        const double loop_gain = std::max(1.0 / (1 + confirmations_), min_loop_gain_);
        drift_ += loop_gain * unexplained / elapsed;
        const double removed_delay = measured_delay - (1 - loop_gain) * unexplained;

        std::vector<Complex128> ramp;
        for (const double frequency : band.frequencies)
            ramp.push_back(std::polar(1.0, -removed_delay * frequency));
        Complex128 match = 0;
        for (Index b = 0; b < band.bins.size(); ++b)
            match += conj(ramp[band.bins[b]]) * correlations[b];
        const Complex128 phase = std::polar(1.0, std::arg(match));
        for (size_t bin = 0; bin < rotation.size(); ++bin)
            rotation[bin] *= ramp[bin] * phase;
    }

private:
    static double best_delay(const std::vector<Complex128>& correlations, const Band& band)
    {
        std::vector<Complex64> conjugates;
        for (const Complex128 correlation : correlations)
            conjugates.emplace_back(conj(correlation));
        std::vector<float> fits(band.delays.size());
        const Index bins = band.bins.size();
        for (size_t d = 0; d < fits.size(); ++d)
            fits[d] =
                power_of(vdot(conjugates.data(), band.delay_removers.begin() + d * bins, bins));
        return band.delays[std::max_element(fits.begin(), fits.end()) - fits.begin()];
    }

    const double steady_delay_, min_loop_gain_;
    double drift_ = 0;
    Index confirmations_ = 0;
};

} // namespace
} // namespace onebitpsk
