// The directions g along which the antennas look at the error, packed as the passes read them.
#pragma once

#include "plan.h"

namespace onebitpsk {
namespace {

// For a block of antennas, interleaved. The pull on antenna n is g_n^H e / g_n^H h_n. A block's
// pulls come from one e, and are then corrected one by one.
struct Steering {
    Real length;                 // turns the integer sum into g^H e
    Real factor;                 // turns it into the pull
    Real coupling[BLOCK - 1][2]; // the pulls' change for each part of an earlier antenna's change
};

struct Directions {
    Buffer<Word> pairs; // blocks x users: madd with a pair e gives conj(g) e, interleaved
    Buffer<Steering> steering;
    explicit Directions(const Plan& plan)
        : pairs(size_t(plan.blocks) * plan.users), steering(plan.blocks)
    {
    }
};

class Tables
{
public:
    Directions relaxing;
    const Directions& rounding() const { return weighted_ ? rounding_ : relaxing; }

    explicit Tables(const Plan& plan)
        : relaxing(plan),
          rounding_(plan),
          plan_(plan),
          weights_(plan.users),
          metric_(size_t(2) * (plan.users + 1) * plan.user_blocks),
          units_(2 * plan.users + 2),
          columns_(size_t(TILE) * (plan.users + 1))
    {
    }

    void make(const RelaxOptions& options)
    {
        const int users = plan_.users;
        float least = HUGE_VALF, most = 0, sum = 0;
        for (int k = 0; k < users; ++k)
            if (const float apex = plan_.apex[k]; apex > 0)
                least = apex < least ? apex : least, most = apex > most ? apex : most;
        weighted_ = plan_.crowded || most > options.uneven * least;
        for (int k = 0; k < users && weighted_; ++k)
            sum += weights_[k] = plan_.apex[k] > 0 ? powf(plan_.apex[k], -options.weight_power) : 0;
        for (int k = 0; k < users && weighted_; ++k)
            weights_[k] *= users / (sum + TINY);
        round_metric();

        for (int first = 0; first < plan_.blocks; first += TILE) {
            const int count = plan_.blocks - first < TILE ? plan_.blocks - first : TILE;
            zero_forcing<0>(first);
            if (plan_.crowded) // its terms cancel, so 16 bits are too few
                zero_forcing<1>(first);
            pack(first, count, relaxing);
            if (weighted_) {
                blend(first, count, options.weak_weight);
                pack(first, count, rounding_);
            }
        }
    }

private:
    static constexpr int TILE = Channel::TILE;

    Word* metric(int part, int k) const
    {
        return metric_ + (size_t(part) * (plan_.users + 1) + k) * plan_.user_blocks;
    }

    // As pairs in the even lanes: the leading bits, and what they leave.
    void round_metric()
    {
        for (int k = 0; k < plan_.users; ++k) {
            const Real* row = reinterpret_cast<const Real*>(plan_.metric(k));
            Real squares{};
            for (int v = 0; v < plan_.user_blocks; ++v)
                squares = fma(row[v], row[v], squares);
            const float scale =
                fminf(2 * LARGEST / sqrtf(plan_.users), LARGEST) / sqrtf(total(squares) + TINY);
            constexpr float FINER = 256;
            units_[2 * k] = 1 / (scale * plan_.entry_unit);
            units_[2 * k + 1] = units_[2 * k] / FINER;
            for (int v = 0; v < plan_.user_blocks; ++v) {
                const Real leading = scale * row[v] + ROUNDER - ROUNDER,
                           rest = scale * row[v] - leading;
                metric(0, k)[v] = to_pair(leading, swapped(leading), all(1));
                metric(1, k)[v] = to_pair(rest, swapped(rest), all(FINER));
            }
        }
    }

    // TILE blocks of the metric times H, two users at a time.
    template <int PART>
    __attribute__((noinline)) void zero_forcing(int first)
    {
        const int users = plan_.users, stride = plan_.user_blocks * LANES;
        const Word* const factors = plan_.factors + size_t(first) * users;
        Real* columns = columns_;
        for (int k = 0; k < users; k += 2, columns += 2 * TILE) {
            const uint32_t* row = reinterpret_cast<const uint32_t*>(metric(PART, k));
            Word sums[2 * TILE] = {};
            for (int j = 0; j < users; ++j) {
                const Word one = repeat(row[2 * j]), other = repeat(row[stride + 2 * j]);
                UNROLL
                for (int i = 0; i < TILE; ++i) {
                    sums[i] += madd(one, factors[i * users + j]);
                    sums[TILE + i] += madd(other, factors[i * users + j]);
                }
            }
            UNROLL
            for (int i = 0; i < 2 * TILE; ++i) {
                const Real value = units_[2 * (k + i / TILE) + PART] * to_real(sums[i]);
                columns[i] = PART ? columns[i] + value : value;
            }
        }
    }

    void blend(int first, int count, float weak_weight)
    {
        for (int i = 0; i < count; ++i)
            for (int k = 0; k < plan_.users; ++k) {
                const Real entry = plan_.rows[size_t(first + i) * plan_.users + k];
                columns_[k * TILE + i] =
                    fma(all(weights_[k]), entry, weak_weight * columns_[k * TILE + i]);
            }
    }

    __attribute__((noinline)) void pack(int first, int count, Directions& directions) const
    {
        // With this norm, no error in range overflows the sum.
        const float norm = fminf(2 * LARGEST / sqrtf(2 * plan_.users), LARGEST);
        const Real* const columns = columns_;
        Real scales[TILE] = {};
        for (const Real* g = columns; g != columns + plan_.users * TILE; g += TILE) {
            UNROLL
            for (int i = 0; i < TILE; ++i)
                scales[i] = fma(g[i], g[i], scales[i]);
        }
        for (Real& scale : scales)
            scale = norm / sqrt(scale + swapped(scale) + TINY);
        for (int i = 0; i < count; ++i)
            pack_block(columns + i, scales[i], first + i, directions);
    }

    INLINE void pack_block(const Real* g, Real scale, int b, Directions& directions) const
    {
        const int users = plan_.users;
        const uint32_t* h = reinterpret_cast<const uint32_t*>(plan_.entries + size_t(b) * users);
        Word *pairs = directions.pairs + size_t(b) * users, products[BLOCK] = {}; // g^H h_a
        const Real signed_scale = conjugated(scale);
        for (int k = 0; k < users; ++k, g += TILE, h += LANES) {
            const Word high = (Word)fma(swapped(*g), scale, all(ROUNDER)) << 16;
            const Word pair = pairs[k] =
                blend_halves((Word)fma(*g, signed_scale, all(ROUNDER)), high);
            UNROLL
            for (int a = 0; a < BLOCK; ++a)
                products[a] += madd(pair, repeat(h[2 * a]));
        }
        const Mask lanes = lane_numbers();
        Word own{};
        UNROLL
        for (int a = 0; a < BLOCK; ++a)
            own = lanes >= 2 * a ? products[a] : own;
        const Real power = spread(to_real(own)).re, reciprocal = power > 0 ? 1 / power : Real{};

        Steering& steering = directions.steering[b];
        steering.length = 0x1p16f / plan_.error_unit / scale;
        steering.factor = 0x1p16f / plan_.level_unit * reciprocal;
        UNROLL
        for (int a = 0; a < BLOCK - 1; ++a) {
            steering.coupling[a][0] =
                lanes > 2 * a + 1 ? -to_real(products[a]) * reciprocal : Real{};
            steering.coupling[a][1] = times_j(steering.coupling[a][0]);
        }
    }

    Directions rounding_;
    bool weighted_;
    const Plan& plan_;
    Buffer<float> weights_;
    Buffer<Word> metric_;
    Buffer<float> units_;
    Buffer<Real> columns_; // users x TILE: g
};

} // namespace
} // namespace onebitpsk
