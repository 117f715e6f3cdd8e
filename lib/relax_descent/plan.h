// The work for each channel: whom to serve, at what cost. See precoders/relax_descent/plan.py.
#pragma once

#include "channel.h"
#include "kernel.h"

namespace onebitpsk {
namespace {

class Plan : public Channel
{
public:
    Buffer<float> gain;
    Buffer<float> apex; // gain / amplitude
    float depth;
    bool crowded;
    const Effort* effort;

    Plan(int users, int antennas)
        : Channel(users, antennas),
          gain(users),
          apex(users),
          metric_(size_t(users) * user_blocks),
          pivot_(2 * user_blocks)
    {
    }

    // Row k of (H H^H / Nt)^-1.
    float* metric(int k) const
    {
        return reinterpret_cast<float*>(metric_ + size_t(k) * user_blocks);
    }

    void make(const float* channel, const RelaxOptions& options)
    {
        read(channel, options.below_median, options.below_strongest);
        gram(options.loading);
        invert(options.resolution);
        share_the_power(options);
    }

private:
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
                        sums[i] += madd(column[v], repeat(conjugates[2 * i]));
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
    __attribute__((noinline)) void invert(float resolution)
    {
        Real *const pivot = pivot_, *const pivot_turned = pivot + user_blocks;
        const int count = user_blocks;
        for (int p = 0; p < users; ++p) {
            Real* own = metric_ + size_t(p) * count;
            if (!(amplitude[p] > 0 && metric(p)[2 * p] > resolution)) {
                give_up(p);
                continue;
            }
            const float reciprocal = 1 / metric(p)[2 * p];
            metric(p)[2 * p] += 1; // so that the subtraction below also sets column p
            metric(p)[2 * p + 1] = 0;
            for (int b = 0; b < count; ++b)
                pivot_turned[b] = times_j(pivot[b] = -reciprocal * own[b]);
            for (int k = 0; k < users; ++k) {
                Real* row = metric_ + size_t(k) * count;
                const Real re = all(metric(k)[2 * p]), im = all(metric(k)[2 * p + 1]);
                for (int b = 0; b < count; ++b)
                    row[b] = fma(im, pivot_turned[b], fma(re, pivot[b], row[b]));
            }
            for (int b = 0; b < count; ++b)
                own[b] = -pivot[b];
            metric(p)[2 * p] = reciprocal;
        }
    }

    void give_up(int p)
    {
        amplitude[p] = 0;
        for (int k = 0; k < users; ++k)
            metric(k)[2 * p] = metric(k)[2 * p + 1] = metric(p)[2 * k] = metric(p)[2 * k + 1] = 0;
    }

    void share_the_power(const RelaxOptions& options)
    {
        const auto cost = [this](int k) {
            return metric(k)[2 * k] / (amplitude[k] * amplitude[k]);
        };
        float sum = 0, served = 0, mean = 0, squares = 0, crowding = 0;
        for (int k = 0; k < users; ++k)
            if (amplitude[k] > 0)
                sum += cost(k), ++served;
        for (int k = 0; k < users; ++k) {
            gain[k] = apex[k] = 0;
            if (amplitude[k] > 0) {
                const float cheapness = sum / (served * cost(k));
                gain[k] =
                    fmaxf(sqrtf(options.fair_share * cheapness), powf(cheapness, options.tilt));
                crowding += metric(k)[2 * k] / (served * cheapness);
                apex[k] = gain[k] / amplitude[k];
            }
            mean += apex[k] * apex[k] * metric(k)[2 * k];
        }
        for (int k = 0; k < users && options.spread; ++k)
            for (int j = 0; j < 2 * users; ++j) {
                const float entry = apex[k] * metric(k)[j] * apex[j / 2] / (mean + TINY);
                squares += entry * entry;
            }
        crowded = crowding > options.crowded;
        effort = options.efforts + crowded;
        const float power = mean * (1 + options.spread * sqrtf(squares));
        depth = options.backoff * antennas * sqrtf(2 / (power + TINY));
    }

    Buffer<Real> metric_, pivot_;
};

} // namespace
} // namespace onebitpsk
