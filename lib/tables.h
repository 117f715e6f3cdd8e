// A plan as pairs of 16-bit integers, packed in the order in which the passes read them.
//
// Sums of their products are exact, so the passes may add them up in any order.
#pragma once

#include "plan.h"

namespace onebitpsk {
namespace {

// What the passes of one kind need for a block of antennas, interleaved. The pull on antenna n is
// g_n^H e / g_n^H h_n. A block's pulls come from one e, and are then corrected one by one.
struct Steering {
    Real length;                 // turns the integer sum into g^H e
    Real factor;                 // turns it into the pull
    Real coupling[BLOCK - 1][2]; // the pulls' change for each part of an earlier antenna's change
};

struct Directions {
    Buffer<Word> pairs; // blocks x users: g
    Buffer<Steering> steering;
    explicit Directions(const Plan& plan) : pairs(size_t(plan.blocks) * plan.users), steering(plan.blocks) {}
};

class Tables
{
public:
    const float range;      // of a received point or an error, which fills 32 bits
    const float level_unit; // the integer that stands for the level 1
    const float entry_unit; // and for a channel entry of 1
    const float error_unit;

    Buffer<Word> effects; // antennas x user blocks: gives both parts of h_kn x, interleaved
    Directions relaxing, rounding;

    explicit Tables(const Plan& plan)
        : range(2.f * plan.antennas + 8),
          level_unit(fminf(floorf(0x1p15f / sqrtf(plan.antennas)), 0x1p13f)),
          entry_unit(fminf(LARGEST / sqrtf(plan.antennas), 0x1p31f / range / level_unit)),
          error_unit(level_unit * entry_unit),
          effects(size_t(plan.blocks) * BLOCK * plan.user_blocks),
          relaxing(plan),
          rounding(plan),
          plan_(plan),
          weights_(plan.users),
          columns_(size_t(TILE) * vectors(plan.users, 2) * 2)
    {
    }

    void make(const RelaxOptions& options)
    {
        const int users = plan_.users;
        float sum = 0;
        for (int k = 0; k < users; ++k)
            sum += weights_[k] = plan_.apex[k] > 0 ? powf(plan_.apex[k], -options.weight_power) : 0;
        for (int k = 0; k < users; ++k)
            weights_[k] *= users / (sum + TINY);

        for (int first = 0; first < plan_.blocks; first += TILE) {
            zero_forcing(first);
            for (int b = first; b < first + TILE && b < plan_.blocks; ++b) {
                Real* g = columns_ + (b - first);
                pack(g, b, relaxing);
                for (int k = 0; k < users; ++k)
                    g[k * TILE] = fma(all(weights_[k]), entry(k, b), options.weak_weight * g[k * TILE]);
                pack(g, b, rounding);
                pack_effects(b);
            }
        }
    }

private:
    static constexpr int TILE = 4;
    static constexpr float LARGEST = 32000;

    Real entry(int k, int b) const { return plan_.rows[size_t(k) * plan_.blocks + b]; }

    // TILE blocks of the metric times H, two users at a time.
    __attribute__((noinline)) void zero_forcing(int first)
    {
        const int users = plan_.users, blocks = plan_.blocks;
        int offsets[TILE];
        for (int i = 0; i < TILE; ++i)
            offsets[i] = first + i < blocks ? first + i : first;
        for (int k = 0; k < users; k += 2) {
            const float* metric[2] = { plan_.metric(k), plan_.metric(k + 1 < users ? k + 1 : k) };
            const Real *row = plan_.rows, *turned = plan_.turned;
            Real sums[2][TILE] = {};
            for (int j = 0; j < 2 * users; j += 2, row += blocks, turned += blocks) {
                UNROLL
                for (int part = 0; part < 2; ++part) {
                    const Real one = all(metric[0][j + part]), other = all(metric[1][j + part]);
                    UNROLL
                    for (int i = 0; i < TILE; ++i) {
                        const Real value = (part ? turned : row)[offsets[i]];
                        sums[0][i] = fma(one, value, sums[0][i]);
                        sums[1][i] = fma(other, value, sums[1][i]);
                    }
                }
            }
            UNROLL
            for (int i = 0; i < 2 * TILE; ++i)
                columns_[k * TILE + i] = sums[i / TILE][i % TILE];
        }
    }

    __attribute__((noinline)) void pack(const Real* g, int b, Directions& directions) const
    {
        const int users = plan_.users;
        Real squares{}, own{}, with_part[BLOCK - 1][2] = {};
        for (int k = 0; k < users; ++k) {
            const Real value = g[k * TILE], *h = plan_.rows + size_t(k) * plan_.blocks + b;
            squares = fma(value, value, squares);
            own = fma(value, *h, own);
            UNROLL
            for (int i = 0; i < LANES - 2; ++i) {
                const Real part = all(reinterpret_cast<const float*>(h)[i]);
                with_part[i / 2][i % 2] = fma(value, part, with_part[i / 2][i % 2]);
            }
        }
        // With this norm, no error in range overflows the sum.
        const float norm = fminf(2 * LARGEST / sqrtf(2 * users), LARGEST);
        const Real scale = norm / sqrt(squares + swapped(squares) + TINY);
        Word* pairs = directions.pairs + size_t(b) * users;
        for (int k = 0; k < users; ++k)
            pairs[k] = to_pair(conjugated(g[k * TILE]), swapped(g[k * TILE]), scale);

        Steering& steering = directions.steering[b];
        const Real reciprocal = 1 / max(own + swapped(own), all(TINY));
        steering.length = 0x1p16f / error_unit / scale;
        steering.factor = steering.length * reciprocal;
        Mask lanes;
        for (int lane = 0; lane < LANES; ++lane)
            lanes[lane] = lane;
        UNROLL
        for (int a = 0; a < BLOCK - 1; ++a) {
            const Real product = conjugated(with_part[a][0]) + swapped(with_part[a][1]); // g^H h_a
            steering.coupling[a][0] = lanes > 2 * a + 1 ? -product * reciprocal : Real{};
            steering.coupling[a][1] = times_j(steering.coupling[a][0]);
        }
    }

    void pack_effects(int b)
    {
        const int users = plan_.users;
        const size_t stride = plan_.user_blocks;
        char* to = reinterpret_cast<char*>(effects + b * BLOCK * stride);
        for (int k = 0; k < users; ++k, to += 8) {
            const size_t index = size_t(k) * plan_.blocks + b;
            const Word pairs = to_pair(plan_.rows[index], plan_.turned[index], all(entry_unit));
            UNROLL
            for (int a = 0; a < BLOCK; ++a)
                std::memcpy(to + a * stride * sizeof(Word), reinterpret_cast<const char*>(&pairs) + 8 * a, 8);
        }
    }

    const Plan& plan_;
    Buffer<float> weights_;
    Buffer<Real> columns_; // users x TILE
};

} // namespace
} // namespace onebitpsk
