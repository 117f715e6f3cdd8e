// See framing/receiver/equalizer.py.
#pragma once

#include "phy/arithmetic.h"

namespace onebitpsk {
namespace {

Array<Complex128> shrunk_correction(double prior_energy,
                                    double outlier_power,
                                    double max_error,
                                    double tiny,
                                    const Array<Complex128>& error_sums,
                                    const Array<double>& energies)
{
    const Index count = error_sums.size();
    require(energies.size() == count, "each subcarrier needs an energy");
    std::vector<Complex128> errors(count);
    std::vector<double> powers(count);
    for (Index s = 0; s < count; ++s) {
        errors[s] = error_sums[s] / (energies[s] + prior_energy);
        powers[s] = power_of(errors[s]) + tiny;
    }
    const double median_power = at_rank(powers, count / 2);
    const auto correction = Array<Complex128>::empty({ count });
    for (Index s = 0; s < count; ++s) {
        const double power = power_of(errors[s]) + tiny;
        const double shrinkage = std::max(1 - outlier_power * median_power / power, 0.0);
        const Complex128 gain = 1.0 + errors[s] * std::min(shrinkage, max_error / std::sqrt(power));
        correction[s] = conj(gain) / power_of(gain);
    }
    return correction;
}

} // namespace
} // namespace onebitpsk
