// See framing/receiver/matched_filter.py.
#pragma once

#include "sample_buffer.h"

namespace onebitpsk {
namespace {

Array<double> readable_positions(double start,
                                 double step,
                                 Index first,
                                 Index stop,
                                 double tolerance,
                                 double last_snapped,
                                 double last_interpolated)
{
    std::vector<double> positions;
    positions.reserve(std::max<Index>(stop - first, 0));
    for (Index number = first; number < stop; ++number) {
        const double position = start + step * number, nearest = std::rint(position);
        const bool snaps = std::abs(position - nearest) <= tolerance;
        if (nearest > (snaps ? last_snapped : last_interpolated))
            break;
        positions.push_back(snaps ? nearest : position);
    }
    const auto result = Array<double>::empty({ Index(positions.size()) });
    std::copy(positions.begin(), positions.end(), result.begin());
    return result;
}

Array<Complex128> polyphase_filter(py::handle buffer,
                                   const Array<double>& positions,
                                   const Array<double>& branches,
                                   Index samples_before,
                                   Complex128 dc,
                                   double cfo,
                                   double origin)
{
    const Index num_branches = branches.length(0), num_taps = branches.length(1);
    require(positions.size() > 0 && branches.size() > 0, "there is nothing to filter");
    const auto whole_and_branch = [&](double position) {
        const double steps = std::rint(position * num_branches);
        require(std::abs(steps) < 1e18, "a position is out of range");
        const Index whole = std::floor(steps / num_branches);
        return std::pair(whole, Index(steps) - whole * num_branches);
    };
    const auto [lowest, highest] = std::minmax_element(positions.begin(), positions.end());
    const Index first = whole_and_branch(*lowest).first, last = whole_and_branch(*highest).first;

    const SampleBuffer samples(buffer);
    const Index whole_origin = std::rint(origin);
    Rotation rotation(std::polar(1.0, cfo * (origin - whole_origin)), cfo);
    std::vector<Complex128> span(last - first + num_taps);
    for (Index i = 0; i < Index(span.size()); ++i) {
        const Index position = first - samples_before + i;
        span[i] = multiply(samples.at(position) - dc, rotation.at(position - whole_origin));
    }

    const auto symbols = Array<Complex128>::empty(positions.shape());
    for (Index n = 0; n < positions.size(); ++n) {
        const auto [whole, branch] = whole_and_branch(positions[n]);
        Complex128 sum = 0;
        for (Index tap = 0; tap < num_taps; ++tap)
            sum += span[whole - first + tap] * branches[branch * num_taps + tap];
        symbols[n] = sum;
    }
    return symbols;
}

} // namespace
} // namespace onebitpsk
