// The work for each channel: whom to serve, and at which gain. See channel.py, plan.py and
// ../gains.py.
#pragma once

#include "channel.h"
#include "kernel.h"

namespace onebitpsk {
namespace {

class Plan : public Channel
{
public:
    Buffer<float> relative_gain;
    Buffer<float> amplitude;     // the same on the rows of unit length
    Buffer<float> rms_amplitude; // of the user's points there, without its gain offset
    float common_gain;
    bool is_correlated, is_regularised;
    const Effort* effort;

    Plan(int users, int antennas)
        : Channel(users, antennas),
          relative_gain(users),
          amplitude(users),
          rms_amplitude(users),
          inverse_gram_(size_t(users) * user_blocks),
          regularised_(size_t(users) * user_blocks),
          pivot_(2 * user_blocks)
    {
    }

    // Row k of (H H^H / Nt)^-1, and of the same with the rounding passes' regularisation.
    float* inverse_gram(int k) const { return row_of(inverse_gram_, k); }
    float* regularised(int k) const { return row_of(regularised_, k); }

    void make(const float* channel, const FlatSettings& settings)
    {
        read(channel, settings.give_up_db);
        gram(settings.regularisation);
        std::memcpy(regularised_, inverse_gram_, sizeof(Real) * users * user_blocks);
        invert(inverse_gram_, settings.min_orthogonal_share);
        classify(settings);
        share_the_power(settings);
        if (is_regularised)
            regularise_and_invert();
    }

    // Once the directions have shown how evenly zero-forcing loads the antennas.
    void set_common_gain(float evenness, float scale)
    {
        const GainRule& rule = effort->gain_rule;
        const float* const rms = rms_amplitude;
        double power = TINY;
        for (int k = 0; k < users; ++k)
            power += double(rms[k]) * rms[k] * noise_enhancement(k);
        double variance = 0;
        for (int k = 0; k < users && rule.headroom > 0; ++k)
            for (int j = 0; j < 2 * users; ++j) {
                const double entry = double(rms[k]) * inverse_gram(k)[j] * rms[j / 2];
                variance += entry * entry;
            }
        const float variation = ::sqrt(variance) / power;
        evenness /= 1 - rule.usual_unevenness * variation * variation;
        const float peak = 1 + rule.headroom * powf(variation, rule.variation_exponent);
        const float effective_users = fminf(1 / (variation * variation + TINY), antennas);
        const float load = (effective_users - 1) / antennas;
        const float backoff = rule.backoff / (1 + rule.load_backoff * load);
        const float full_power_gain = antennas * ::sqrt(2 / (power * fminf(peak, rule.max_peak)));
        common_gain = scale * backoff * powf(evenness, rule.evenness_exponent) * full_power_gain;
    }

    // A user's planned margin, the one that the search seeks, and the least that needs no rescue.
    float planned(int k) const
    {
        return relative_gain[k] < effort->search.max_gain ? relative_gain[k]
                                                          : effort->search.max_gain;
    }
    float sought(int k) const
    {
        const SearchRule& rule = effort->search;
        const float even = rule.sought_margin / (relative_gain[k] > 1 ? relative_gain[k] : 1);
        return planned(k) * (even > rule.kept_surplus ? even : rule.kept_surplus);
    }
    float tolerated(int k) const
    {
        return sought(k) * effort->search.rescue_below / effort->search.sought_margin;
    }

    // The factor that takes a user's point to the unit of these margins.
    float margin_weight(int k) const { return planned(k) / (amplitude[k] + TINY); }

    float largest_weighted_entry() const
    {
        Real squares{};
        for (int k = 0; k < users; ++k) {
            const float weight = margin_weight(k);
            for (int b = 0; b < blocks; ++b) {
                const Real entries = weight * rows[size_t(b) * users + k];
                squares = max(squares, entries * entries + swapped(entries * entries));
            }
        }
        return sqrtf(largest(squares));
    }

private:
    float* row_of(Real* matrix, int k) const
    {
        return reinterpret_cast<float*>(matrix + size_t(k) * user_blocks);
    }

    // The lower triangle, BLOCK rows and one vector of columns at a time; then the rest.
    __attribute__((noinline)) void gram(float regularisation)
    {
        const int stride = user_blocks;
        const float scale = 1 / (entry_unit * entry_unit * antennas);
        for (int u = 0; u < stride; ++u)
            for (int v = 0; v <= u; ++v) {
                Word sums[BLOCK] = {};
                const Word* column = effects;
#pragma GCC unroll 2
                for (int n = antennas; n > 0; --n, column += stride) {
                    const uint32_t* conjugates = reinterpret_cast<const uint32_t*>(column + u);
                    UNROLL
                    for (int i = 0; i < BLOCK; ++i)
                        add_madd(sums[i], column[v], repeat(conjugates[2 * i]));
                }
                UNROLL
                for (int i = 0; i < BLOCK; ++i)
                    if (const int j = u * BLOCK + i; j < users)
                        inverse_gram_[size_t(j) * stride + v] =
                            conjugated(scale * to_real(sums[i]));
            }
        for (int j = 0; j < users; ++j) {
            for (int k = 0; k < j; ++k) {
                inverse_gram(k)[2 * j] = inverse_gram(j)[2 * k];
                inverse_gram(k)[2 * j + 1] = -inverse_gram(j)[2 * k + 1];
            }
            inverse_gram(j)[2 * j] += regularisation;
            inverse_gram(j)[2 * j + 1] = 0;
        }
    }

    // Gauss-Jordan. A pivot is the share of a user's power that no earlier user has.
    __attribute__((noinline)) void invert(Real* matrix, float min_pivot)
    {
        const auto at = [&](int k) { return row_of(matrix, k); };
        Real *const pivot = pivot_, *const pivot_turned = pivot + user_blocks;
        const int count = user_blocks;
        for (int p = 0; p < users; ++p) {
            Real* own = matrix + size_t(p) * count;
            if (!(row_length[p] > 0 && at(p)[2 * p] > min_pivot)) {
                drop(matrix, p);
                continue;
            }
            const float reciprocal = 1 / at(p)[2 * p];
            at(p)[2 * p] += 1; // so that the subtraction below also sets column p
            at(p)[2 * p + 1] = 0;
            for (int b = 0; b < count; ++b)
                pivot_turned[b] = times_j(pivot[b] = -reciprocal * own[b]);
            for (int k = 0; k < users; ++k) {
                Real* row = matrix + size_t(k) * count;
                const Real re = all(at(k)[2 * p]), im = all(at(k)[2 * p + 1]);
                for (int b = 0; b < count; ++b)
                    row[b] = fma(im, pivot_turned[b], fma(re, pivot[b], row[b]));
            }
            for (int b = 0; b < count; ++b)
                own[b] = -pivot[b];
            at(p)[2 * p] = reciprocal;
        }
    }

    void drop(Real* matrix, int p)
    {
        const auto at = [&](int k) { return row_of(matrix, k); };
        row_length[p] = 0;
        for (int k = 0; k < users; ++k)
            at(k)[2 * p] = at(k)[2 * p + 1] = at(p)[2 * k] = at(p)[2 * k + 1] = 0;
    }

    float noise_enhancement(int k) const { return inverse_gram(k)[2 * k]; }
    double required_power(int k) const
    {
        return noise_enhancement(k) / (double(row_length[k]) * row_length[k]);
    }

    void classify(const FlatSettings& settings)
    {
        double sum = 0, weighted = 0;
        float weakest = HUGE_VALF, strongest = 0;
        for (int k = 0; k < users; ++k)
            if (row_length[k] > 0) {
                sum += required_power(k), weighted += required_power(k) * noise_enhancement(k);
                weakest = fminf(weakest, row_length[k]),
                strongest = fmaxf(strongest, row_length[k]);
            }
        is_correlated = weighted > settings.correlated_from * sum;
        is_regularised = is_correlated || strongest > settings.unequal_from * weakest;
        effort = settings.efforts + is_correlated;
    }

    void share_the_power(const FlatSettings& settings)
    {
        const GainRule& rule = effort->gain_rule;
        double total_power = 0;
        int served = 0;
        for (int k = 0; k < users; ++k)
            if (row_length[k] > 0) {
                total_power += required_power(k) * settings.energies[k];
                ++served;
            }
        for (int k = 0; k < users; ++k) {
            relative_gain[k] = amplitude[k] = rms_amplitude[k] = 0;
            if (row_length[k] == 0)
                continue;
            const float strength = total_power / (served * required_power(k));
            const float min_share = fminf(rule.min_share * sqrtf(noise_enhancement(k)), 1);
            const float gain =
                fmaxf(sqrtf(min_share * strength), powf(strength, rule.strength_exponent));
            rms_amplitude[k] = gain / row_length[k] * sqrtf(settings.energies[k]);
            relative_gain[k] = gain * settings.gain_offsets[k];
            amplitude[k] = relative_gain[k] / row_length[k];
        }
    }

    // See mean_row_power in ../gains.py.
    void regularise_and_invert()
    {
        const auto power = [&](int k) { return double(amplitude[k]) * amplitude[k]; };
        double row_powers = 0;
        int served = 0;
        for (int k = 0; k < users; ++k)
            if (row_length[k] > 0) {
                row_powers += 1 / power(k);
                ++served;
            }
        const double factor = effort->rounding_regularisation * row_powers / served;
        for (int k = 0; k < users; ++k)
            if (row_length[k] > 0)
                regularised(k)[2 * k] += factor * power(k);
        invert(regularised_, 0);
    }

    Buffer<Real> inverse_gram_, regularised_, pivot_;
};

} // namespace
} // namespace onebitpsk
