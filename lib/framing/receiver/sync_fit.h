// See framing/receiver/sync_fit.py.
#pragma once

#include "phy/arithmetic.h"

namespace onebitpsk {
namespace {

using Chips = Array<Complex128>;

// The constants of the sync word. Each of its beams is swept twice in a row.
class SyncWord
{
public:
    SyncWord(const Chips& sequence, Index segment_chips, Index beams_per_sweep, double tiny)
        : sequence_(sequence.begin(), sequence.end()),
          chips_(sequence.size()),
          segment_chips_(segment_chips),
          sweep_(beams_per_sweep),
          tiny_(tiny)
    {
        require(segment_chips > 0 && segment_chips % 2 == 0 && beams_per_sweep > 0 &&
                    chips_ % (2 * beams_per_sweep * segment_chips) == 0,
                "the sync word is no whole number of sweeps");
    }

    std::vector<double> correlation_magnitudes(const Chips& candidates) const
    {
        require(candidates.size() % chips_ == 0, "a sync word has the wrong length");
        std::vector<double> magnitudes;
        for (const Complex128* chips = candidates.begin(); chips != candidates.end();
             chips += chips_) {
            const Values sums = despread_sums(chips, segment_chips_);
            magnitudes.push_back(std::sqrt(energy(sums)));
        }
        return magnitudes;
    }

    std::pair<double, double> score_and_rotation(const Chips& chips) const
    {
        const Values sums = despread_sums(checked(chips), segment_chips_);
        double score = 0;
        for (size_t segment = 0; segment < sums.size(); ++segment) {
            const Complex128* own = chips.begin() + segment * segment_chips_;
            score += power_of(sums[segment]) / (vdot(own, own, segment_chips_).real() + tiny_);
        }
        return { score / chips_, half_segment_rotation(chips.begin()) };
    }

    Chips beam_gains(const Chips& chips) const
    {
        const Values sums = despread_sums(checked(chips), segment_chips_);
        const auto gains = Chips::empty({ Index(sums.size()) / 2 });
        for (Index beam = 0; beam < gains.size(); ++beam)
            gains[beam] = sums[first_segment(beam)] + sums[first_segment(beam) + sweep_];
        return gains;
    }

    double residual_cfo(const Chips& chips) const
    {
        const double coarse = half_segment_rotation(checked(chips)) / (segment_chips_ / 2);
        Values derotated(chips_);
        Rotation rotation(1, coarse);
        for (Index t = 0; t < chips_; ++t)
            derotated[t] = multiply(chips[t], rotation.at(t));
        const Values sums = despread_sums(derotated.data(), segment_chips_);
        Complex128 advance = 0;
        for (Index beam = 0; beam < Index(sums.size()) / 2; ++beam)
            advance += conj(sums[first_segment(beam)]) * sums[first_segment(beam) + sweep_];
        return coarse + std::arg(advance) / (sweep_ * segment_chips_);
    }

    std::tuple<Complex128, double, double, double> fit_with_tone(const Chips& chips,
                                                                 const Chips& tone) const
    {
        const Values tone_residual = fit(checked(tone)).second;
        const Values chip_residual = fit(checked(chips)).second;
        const Complex128 amplitude = vdot(tone_residual.data(), chip_residual.data(), chips_) /
                                     (energy(tone_residual) + tiny_);
        Values cleaned(chips_);
        for (Index t = 0; t < chips_; ++t)
            cleaned[t] = chips[t] - multiply(amplitude, tone[t]);
        const auto [fitted, residual] = fit(cleaned.data());
        const double early = power_of(vdot(fitted.data() + 1, residual.data(), chips_ - 1));
        const double late = power_of(vdot(fitted.data(), residual.data() + 1, chips_ - 1));
        return { amplitude, energy(fitted), energy(residual), early + late };
    }

private:
    using Values = std::vector<Complex128>;

    static double energy(const Values& values)
    {
        return vdot(values.data(), values.data(), values.size()).real();
    }

    const Complex128* checked(const Chips& chips) const
    {
        require(chips.size() == chips_, "a sync word has the wrong length");
        return chips.begin();
    }

    Index first_segment(Index beam) const { return beam / sweep_ * 2 * sweep_ + beam % sweep_; }

    // The sum of each run of `length` chips, without the sequence.
    Values despread_sums(const Complex128* chips, Index length) const
    {
        Values sums;
        for (Index first = 0; first < chips_; first += length)
            sums.push_back(vdot(&sequence_[first], chips + first, length));
        return sums;
    }

    double half_segment_rotation(const Complex128* chips) const
    {
        const Values halves = despread_sums(chips, segment_chips_ / 2);
        Complex128 advance = 0;
        for (size_t first = 0; first < halves.size(); first += 2)
            advance += conj(halves[first]) * halves[first + 1];
        return std::arg(advance);
    }

    // The fitted chips, and the rest.
    std::pair<Values, Values> fit(const Complex128* chips) const
    {
        Values fitted(chips_), residual(chips_);
        Index t = 0;
        for (const Complex128 sum : despread_sums(chips, segment_chips_)) {
            const Complex128 gain = sum / double(segment_chips_);
            for (const Index stop = t + segment_chips_; t < stop; ++t) {
                fitted[t] = multiply(gain, sequence_[t]);
                residual[t] = chips[t] - fitted[t];
            }
        }
        return { fitted, residual };
    }

    const Values sequence_;
    const Index chips_, segment_chips_, sweep_;
    const double tiny_;
};

} // namespace
} // namespace onebitpsk
