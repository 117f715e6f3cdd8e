// The work for each channel: whom to serve, at what cost. See precoders/plan.py, and setup.py in
// precoders/relax_descent.
#pragma once

#include "channel.h"
#include "kernel.h"

namespace onebitpsk {
namespace {

class Setup : public Channel
{
public:
    Buffer<float> gain;
    Buffer<float> apex; // gain / amplitude
    float depth;
    bool crowded, is_loaded;
    const FlatEffort* effort;

    Setup(int users, int antennas)
        : Channel(users, antennas),
          gain(users),
          apex(users),
          metric_(size_t(users) * user_blocks),
          loaded_(size_t(users) * user_blocks),
          pivot_(2 * user_blocks)
    {
    }

    // Row k of (H H^H / Nt)^-1, and of the same with the rounding passes' loading.
    float* metric(int k) const { return row_of(metric_, k); }
    float* loaded(int k) const { return row_of(loaded_, k); }

    void make(const float* channel, const RelaxOptions& options)
    {
        read(channel, options.give_up_db);
        gram(options.loading);
        std::memcpy(loaded_, metric_, sizeof(Real) * users * user_blocks);
        invert(metric_, options.resolution);
        judge(options);
        share_the_power();
        if (is_loaded)
            load_and_invert(options.gain_factors);
    }

    // Once the directions have shown how evenly zero-forcing loads the antennas.
    void set_depth(float evenness, const float* gain_factors)
    {
        double power = TINY, squares = 0;
        for (int k = 0; k < users; ++k)
            power += double(apex[k]) * apex[k] * metric(k)[2 * k];
        for (int k = 0; k < users && effort->headroom > 0; ++k)
            for (int j = 0; j < 2 * users; ++j) {
                const double entry = double(apex[k]) * metric(k)[j] * apex[j / 2];
                squares += entry * entry;
            }
        power *= 1 + effort->headroom * powf(::sqrt(squares) / power, effort->variation_power);
        depth =
            effort->backoff * powf(evenness, effort->evenness_power) * antennas * ::sqrt(2 / power);
        for (int k = 0; k < users; ++k)
            gain[k] *= gain_factors[k], apex[k] *= gain_factors[k];
    }

    // A user's planned margin, and the one that the search seeks, in units that suit all users.
    float planned(int k) const { return fminf(gain[k], effort->most_weight); }
    float sought(int k) const
    {
        return planned(k) * fmaxf(effort->target / fmaxf(gain[k], 1), effort->defended);
    }
    float tolerated(int k) const { return sought(k) * effort->short_below / effort->target; }

private:
    float* row_of(Real* matrix, int k) const
    {
        return reinterpret_cast<float*>(matrix + size_t(k) * user_blocks);
    }

    // The lower triangle, BLOCK rows and one vector of columns at a time; then the rest.
    __attribute__((noinline)) void gram(float loading)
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
                        metric_[size_t(j) * stride + v] = conjugated(scale * to_real(sums[i]));
            }
        for (int j = 0; j < users; ++j) {
            for (int k = 0; k < j; ++k) {
                metric(k)[2 * j] = metric(j)[2 * k];
                metric(k)[2 * j + 1] = -metric(j)[2 * k + 1];
            }
            metric(j)[2 * j] += loading;
            metric(j)[2 * j + 1] = 0;
        }
    }

    // Gauss-Jordan. A pivot is the share of a user's power that no earlier user has.
    __attribute__((noinline)) void invert(Real* matrix, float resolution)
    {
        const auto at = [&](int k) { return row_of(matrix, k); };
        Real *const pivot = pivot_, *const pivot_turned = pivot + user_blocks;
        const int count = user_blocks;
        for (int p = 0; p < users; ++p) {
            Real* own = matrix + size_t(p) * count;
            if (!(amplitude[p] > 0 && at(p)[2 * p] > resolution)) {
                give_up(matrix, p);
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

    void give_up(Real* matrix, int p)
    {
        const auto at = [&](int k) { return row_of(matrix, k); };
        amplitude[p] = 0;
        for (int k = 0; k < users; ++k)
            at(k)[2 * p] = at(k)[2 * p + 1] = at(p)[2 * k] = at(p)[2 * k + 1] = 0;
    }

    float crowding(int k) const { return metric(k)[2 * k]; }
    double cost(int k) const { return crowding(k) / (double(amplitude[k]) * amplitude[k]); }

    void judge(const RelaxOptions& options)
    {
        double sum = 0, weighted = 0;
        float weakest = HUGE_VALF, strongest = 0;
        for (int k = 0; k < users; ++k)
            if (amplitude[k] > 0) {
                sum += cost(k), weighted += cost(k) * crowding(k);
                weakest = fminf(weakest, amplitude[k]), strongest = fmaxf(strongest, amplitude[k]);
            }
        crowded = weighted > options.crowded_from * sum;
        is_loaded = crowded || strongest > options.uneven_from * weakest;
        effort = options.efforts + crowded;
    }

    void share_the_power()
    {
        double costs = 0, served = 0;
        for (int k = 0; k < users; ++k)
            if (amplitude[k] > 0)
                costs += cost(k), ++served;
        for (int k = 0; k < users; ++k) {
            gain[k] = apex[k] = 0;
            if (amplitude[k] > 0) {
                const float cheapness = costs / (served * cost(k));
                const float least = fminf(effort->least_share * sqrtf(crowding(k)), 1);
                gain[k] = fmaxf(sqrtf(least * cheapness), powf(cheapness, effort->tilt));
                apex[k] = gain[k] / amplitude[k];
            }
        }
    }

    void load_and_invert(const float* gain_factors)
    {
        const auto power = [&](int k) { return pow(double(apex[k]) * gain_factors[k], 2); };
        double strengths = 0, served = 0;
        for (int k = 0; k < users; ++k)
            if (amplitude[k] > 0)
                strengths += 1 / power(k), ++served;
        for (int k = 0; k < users; ++k)
            if (amplitude[k] > 0)
                loaded(k)[2 * k] += effort->rounding_loading * strengths / served * power(k);
        invert(loaded_, 0);
    }

    Buffer<Real> metric_, loaded_, pivot_;
};

} // namespace
} // namespace onebitpsk
