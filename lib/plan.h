// The work for each channel: whom to serve, at what cost. See precoders/relax_descent/plan.py.
#pragma once

#include "kernel.h"
#include "simd.h"

#include <math.h>

namespace onebitpsk {
namespace {

constexpr float TINY = 1e-20f;

class Plan
{
public:
    const int users, antennas;
    const int blocks, user_blocks; // interleaved vectors for all antennas, and for all users

    Buffer<Real> rows, turned; // users x blocks: H with rows of unit mean power, and j times that
    Buffer<float> amplitude;   // of each true row, or 0 for a user who is given up
    Buffer<float> gain;
    Buffer<float> apex; // gain / amplitude
    float depth;
    const Effort* effort;

    Plan(int users, int antennas)
        : users(users),
          antennas(antennas),
          blocks(vectors(antennas, BLOCK)),
          user_blocks(vectors(users, BLOCK)),
          rows(size_t(vectors(users, TILE)) * TILE * blocks),
          turned(size_t(users) * blocks),
          amplitude(users),
          gain(users),
          apex(users),
          metric_(size_t(users) * user_blocks),
          pivot_(2 * user_blocks)
    {
    }

    // Row k of (H H^H / Nt)^-1.
    float* metric(int k) const { return reinterpret_cast<float*>(metric_ + size_t(k) * user_blocks); }

    void make(const float* channel, const RelaxOptions& options)
    {
        read(channel);
        give_up_the_faint(options);
        for (int k = 0; k < users; ++k) {
            const float factor = amplitude[k] > 0 ? 1 / amplitude[k] : 0;
            for (size_t i = size_t(k) * blocks, end = i + blocks; i < end; ++i)
                turned[i] = times_j(rows[i] *= factor);
        }
        gram(options.loading);
        invert(options.resolution);
        share_the_power(options);
    }

private:
    static constexpr int TILE = 4;

    void read(const float* channel)
    {
        Real peaks[2] = {};
        for (int k = 0; k < users; ++k)
            for (int b = 0; b < blocks; ++b) {
                const float* from = channel + 2 * size_t(k) * antennas + b * LANES;
                const Real value = rows[size_t(k) * blocks + b] = load(from, 2 * antennas - b * LANES);
                const Real peak = max(peaks[0], abs(value));
                peaks[0] = peaks[1];
                peaks[1] = peak;
            }
        // Dividing by the peak keeps the squares in range. Its reciprocal alone might overflow.
        const float peak = largest(max(peaks[0], peaks[1])), root = peak > 0 ? 1 / sqrtf(peak) : 0;
        for (int k = 0; k < users; ++k) {
            Real power{};
            for (size_t i = size_t(k) * blocks, end = i + blocks; i < end; ++i) {
                rows[i] = rows[i] * root * root;
                power += rows[i] * rows[i];
            }
            amplitude[k] = sqrtf(total(power) / antennas);
        }
    }

    void give_up_the_faint(const RelaxOptions& options)
    {
        int present = 0;
        float median = 0, strongest = 0;
        for (int k = 0; k < users; ++k)
            present += amplitude[k] > 0;
        for (int k = 0; k < users; ++k) {
            int no_weaker = 0;
            for (int j = 0; j < users; ++j)
                no_weaker += amplitude[j] >= amplitude[k];
            if (2 * no_weaker >= present && amplitude[k] > median)
                median = amplitude[k];
            strongest = amplitude[k] > strongest ? amplitude[k] : strongest;
        }
        const float floor = fmaxf(options.below_median * median, options.below_strongest * strongest);
        for (int k = 0; k < users; ++k)
            amplitude[k] = amplitude[k] > floor ? amplitude[k] : 0;
    }

    __attribute__((noinline)) void gram(float loading)
    {
        for (int j = 0; j < users; ++j)
            for (int first = 0; first <= j; first += TILE) {
                const Real *own = rows + size_t(j) * blocks, *other = rows + size_t(first) * blocks;
                const Real* own_turned = turned + size_t(j) * blocks;
                Real sums[2 * TILE] = {};
                for (int b = 0; b < blocks; ++b) {
                    UNROLL
                    for (int i = 0; i < TILE; ++i) {
                        const Real value = other[size_t(i) * blocks + b];
                        sums[2 * i] = fma(value, own[b], sums[2 * i]);
                        sums[2 * i + 1] = fma(value, own_turned[b], sums[2 * i + 1]);
                    }
                }
                UNROLL
                for (int v = 0; v < TILE / BLOCK; ++v) {
                    Real* some = sums + v * LANES;
                    transpose(some);
                    UNROLL
                    for (int lane = 1; lane < LANES; ++lane)
                        some[0] += some[lane];
                    if (const int b = first / BLOCK + v; b < user_blocks)
                        metric_[size_t(j) * user_blocks + b] = conjugated(some[0] * (1.f / antennas));
                }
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
        for (size_t i = size_t(p) * blocks, end = i + blocks; i < end; ++i)
            rows[i] = turned[i] = Real{};
    }

    void share_the_power(const RelaxOptions& options)
    {
        const auto cost = [this](int k) { return metric(k)[2 * k] / (amplitude[k] * amplitude[k]); };
        float sum = 0, served = 0, mean = 0, squares = 0, crowding = 0;
        for (int k = 0; k < users; ++k)
            if (amplitude[k] > 0)
                sum += cost(k), ++served;
        for (int k = 0; k < users; ++k) {
            gain[k] = apex[k] = 0;
            if (amplitude[k] > 0) {
                const float cheapness = sum / (served * cost(k));
                gain[k] = fmaxf(sqrtf(options.fair_share * cheapness), powf(cheapness, options.tilt));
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
        effort = options.efforts + (crowding > options.crowded);
        const float power = mean * (1 + options.spread * sqrtf(squares));
        depth = options.backoff * antennas * sqrtf(2 / (power + TINY));
    }

    Buffer<Real> metric_, pivot_;
};

} // namespace
} // namespace onebitpsk
