// See mac/prediction/history.py.
#pragma once

#include "phy/arithmetic.h"

#include <deque>

namespace onebitpsk {
namespace {

struct StoredReport {
    double time;
    std::vector<Complex64> response;  // bins x antennas
    std::vector<double> with_earlier; // its inner products with the reports before it, newest first
};

// The newest report comes first.
struct History : std::deque<StoredReport> {
    double gram(size_t i, size_t k) const
    {
        return i == k ? 1
                      : (*this)[std::min(i, k)].with_earlier[std::max(i, k) - std::min(i, k) - 1];
    }

    // The part of the Gram matrix for `count` reports from `first` on.
    std::vector<double> gram_matrix(Index first, Index count) const
    {
        std::vector<double> matrix;
        for (Index i = first; i < first + count; ++i)
            for (Index k = first; k < first + count; ++k)
                matrix.push_back(gram(i, k));
        return matrix;
    }
};

// w' gram w
double power_of_sum(const double* weights, Index count, const std::vector<double>& gram)
{
    double power = 0;
    for (Index i = 0; i < count; ++i) {
        double earlier = 0;
        for (Index k = 0; k < i; ++k)
            earlier += gram[i * count + k] * weights[k];
        power += weights[i] * (2 * earlier + weights[i]);
    }
    return power;
}

} // namespace
} // namespace onebitpsk
