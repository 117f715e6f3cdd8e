// The directions g along which the antennas look at the error, packed as the passes read them.
#pragma once

#include "plan.h"

namespace onebitpsk {
namespace {

// For a block of antennas, interleaved. The downhill direction of antenna n is g_n^H e / g_n^H h_n.
// A block's directions come from one e, and are then corrected one by one.
struct Steering {
    Real length; // turns the integer sum into g^H e
    Real factor; // turns it into the downhill direction
    // How the directions change with I and with Q of an earlier antenna's change.
    Real coupling[BLOCK - 1][2];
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
    const Directions& rounding() const { return plan_.is_regularised ? rounding_ : relaxing; }

    explicit Tables(const Plan& plan)
        : relaxing(plan),
          rounding_(plan),
          plan_(plan),
          inverse_gram_(size_t(PARTS) * (plan.users + 1) * plan.user_blocks),
          units_(PARTS * (plan.users + 1)),
          columns_(size_t(TILE) * (plan.users + 1))
    {
    }

    // Returns the evenness of the powers that zero-forcing asks of the antennas.
    float make()
    {
        for (int k = 0; k < plan_.users; ++k) {
            round_row(plan_.inverse_gram(k), k, LEADING, true);
            if (plan_.is_regularised)
                round_row(plan_.regularised(k), k, REGULARISED, false);
        }
        Real amplitudes{}, powers{};
        for (int first = 0; first < plan_.blocks; first += TILE) {
            const int count = plan_.blocks - first < TILE ? plan_.blocks - first : TILE;
            multiply<LEADING>(first, 0);
            if (plan_.is_correlated) // its terms cancel, so 16 bits are too few
                multiply<REST>(first, 1);
            pack(first, count, relaxing);
            for (int i = 0; i < count && plan_.effort->gain_rule.evenness_exponent > 0; ++i) {
                const Real power = antenna_powers(i);
                amplitudes += sqrt(power), powers += power;
            }
            if (plan_.is_regularised) {
                multiply<REGULARISED>(first, plan_.effort->zero_forcing_share);
                pack(first, count, rounding_);
            }
        }
        // Each antenna has two lanes.
        return total(amplitudes) / sqrtf(2 * plan_.antennas * total(powers) + TINY);
    }

private:
    static constexpr int TILE = Channel::TILE;
    enum Part { LEADING, REST, REGULARISED, PARTS }; // REST is what M's leading bits leave

    Word* inverse_gram(int part, int k) const
    {
        return inverse_gram_ + (size_t(part) * (plan_.users + 1) + k) * plan_.user_blocks;
    }

    // As pairs in the even lanes.
    void round_row(const float* values, int k, Part part, bool with_rest)
    {
        const Real* row = reinterpret_cast<const Real*>(values);
        Real squares{};
        for (int v = 0; v < plan_.user_blocks; ++v)
            squares = fma(row[v], row[v], squares);
        const float scale =
            fminf(2 * LARGEST / sqrtf(plan_.users), LARGEST) / sqrtf(total(squares) + TINY);
        constexpr float FINER = 256;
        units_[PARTS * k + part] = 1 / (scale * plan_.entry_unit);
        if (with_rest)
            units_[PARTS * k + REST] = units_[PARTS * k + part] / FINER;
        for (int v = 0; v < plan_.user_blocks; ++v) {
            const Real leading = scale * row[v] + ROUNDER - ROUNDER,
                       rest = scale * row[v] - leading;
            inverse_gram(part, k)[v] = to_pair(leading, swapped(leading), all(1));
            if (with_rest)
                inverse_gram(REST, k)[v] = to_pair(rest, swapped(rest), all(FINER));
        }
    }

    Real antenna_powers(int block) const
    {
        Real sum{};
        for (int k = 0; k < plan_.users; ++k) {
            const Real beam = plan_.rms_amplitude[k] * columns_[k * TILE + block];
            sum = fma(beam, beam, sum);
        }
        return sum + swapped(sum);
    }

    // TILE blocks of a part times H, two users at a time, plus `kept` times what was there.
    template <Part PART>
    __attribute__((noinline)) void multiply(int first, float kept)
    {
        const int users = plan_.users, stride = plan_.user_blocks * LANES;
        const Word* const factors = plan_.factors + size_t(first) * users;
        Real* columns = columns_;
        for (int k = 0; k < users; k += 2, columns += 2 * TILE) {
            const uint32_t* row = reinterpret_cast<const uint32_t*>(inverse_gram(PART, k));
            Word sums[2 * TILE] = {};
            for (int j = 0; j < users; ++j) {
                const Word one = repeat(row[2 * j]), other = repeat(row[stride + 2 * j]);
                UNROLL
                for (int i = 0; i < TILE; ++i) {
                    add_madd(sums[i], one, factors[i * users + j]);
                    add_madd(sums[TILE + i], other, factors[i * users + j]);
                }
            }
            UNROLL
            for (int i = 0; i < 2 * TILE; ++i) {
                const Real value = units_[PARTS * (k + i / TILE) + PART] * to_real(sums[i]);
                columns[i] = PART == LEADING ? value : fma(all(kept), columns[i], value);
            }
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
                add_madd(products[a], pair, repeat(h[2 * a]));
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
    const Plan& plan_;
    Buffer<Word> inverse_gram_;
    Buffer<float> units_;
    Buffer<Real> columns_; // users x TILE: g
};

} // namespace
} // namespace onebitpsk
