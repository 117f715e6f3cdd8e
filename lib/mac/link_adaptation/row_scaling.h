// See mac/link_adaptation/row_scaling.py, and relative_gains in precoders/relax_descent/gains.py.
#pragma once

#include "phy/arithmetic.h"

namespace onebitpsk {
namespace {

Array<double> precoders_shares(double min_share,
                               double strength_exponent,
                               const Array<double>& row_powers,
                               const Array<double>& enhancements,
                               const Array<double>& energies)
{
    const Index users = row_powers.size();
    require(enhancements.size() == users && energies.size() == users, "the users differ");
    double mean_power = 0, total = 0;
    for (Index k = 0; k < users; ++k)
        mean_power += enhancements[k] / row_powers[k] * energies[k] / users;
    const auto shares = Array<double>::empty({ users });
    for (Index k = 0; k < users; ++k) {
        const double required_power = enhancements[k] / row_powers[k];
        const double strength = mean_power / required_power;
        const double own_min_share = std::min(min_share * std::sqrt(enhancements[k]), 1.0);
        const double gain =
            std::max(std::sqrt(own_min_share * strength), std::pow(strength, strength_exponent));
        shares[k] = gain * gain * required_power * energies[k];
        total += shares[k];
    }
    for (double& share : shares)
        share /= total;
    return shares;
}

} // namespace
} // namespace onebitpsk
