// A channel with rows of unit mean power, also as pairs of 16-bit integers.
//
// Sums of products of such pairs are exact, so they may be added up in any order.
#pragma once

#include "simd/simd.h"

#include <math.h>

namespace onebitpsk {
namespace {

constexpr float TINY = 1e-20f;
constexpr float LARGEST = 32000; // in 16 bits

class Channel
{
public:
    static constexpr int TILE = 4; // the buffers are padded to this many blocks

    const int users, antennas;
    const int blocks, user_blocks; // interleaved vectors for all antennas, and for all users
    const float range;             // of a received point or an error, which fills 32 bits
    const float level_unit;        // the integer that stands for the level 1
    const float entry_unit;        // and for an entry of 1
    const float error_unit;

    Buffer<float> row_length; // of each true row, or 0 for a user who is dropped
    Buffer<Real> rows;        // blocks x users
    Buffer<Word> entries;     // blocks x users: the even lanes hold h as a pair
    Buffer<Word> factors;     // blocks x users: madd with a pair x gives h x, interleaved
    Buffer<Word> effects;     // antennas x user blocks: the same

    Channel(int users, int antennas)
        : users(users),
          antennas(antennas),
          blocks(vectors(antennas, BLOCK)),
          user_blocks(vectors(users, BLOCK)),
          range(2.f * antennas + 8),
          level_unit(fminf(floorf(0x1p15f / sqrtf(antennas)), 0x1p13f)),
          entry_unit(fminf(LARGEST / sqrtf(antennas), 0x1p31f / range / level_unit)),
          error_unit(level_unit * entry_unit),
          row_length(users),
          rows(size_t(blocks) * users),
          entries(size_t(blocks) * users),
          factors(size_t(blocks + TILE) * users),
          effects(size_t(blocks) * BLOCK * user_blocks),
          scales_(users)
    {
    }

    void read(const float* values, float give_up_db)
    {
        // Squares that leave single precision call for a scale, which is rare.
        float scale = 1, strongest = measure(values, scale);
        for (int position = 0; position < 3 && !(strongest > 0x1p-30f && strongest < 0x1p30f);
             ++position)
            strongest = measure(values, scale *= strongest < 1 ? 0x1p40f : 0x1p-40f);
        const float typical = median();
        drop_below(typical * powf(10, -give_up_db / 20));
        for (int k = 0; k < users; ++k) {
            scales_[k] = row_length[k] > 0 ? 1 / row_length[k] : 0;
            // Squares of these must fit. A user who is stronger still only gets more than it needs.
            row_length[k] = row_length[k] > 0 ? fminf(row_length[k] / typical, 1e6f) : 0;
        }
        pack();
    }

private:
    // Reads the rows, and returns the greatest length.
    float measure(const float* values, float scale)
    {
        const int count = users, whole = antennas / BLOCK;
        float strongest = 0;
        for (int k = 0; k < count; ++k, values += 2 * antennas) {
            Real power{}, other{}, *to = rows + k;
            const auto take = [&](Real value) {
                const Real sum = fma(value, value, other);
                other = power, power = sum;
                *to = value;
                to += count;
            };
#pragma GCC unroll 4
            for (int b = 0; b < whole; ++b)
                take(scale * load(values + b * LANES));
            if (whole < blocks)
                take(scale * load(values + whole * LANES, 2 * antennas % LANES));
            row_length[k] = sqrtf(total(power + other) / antennas);
            strongest = row_length[k] > strongest ? row_length[k] : strongest;
        }
        return strongest;
    }

    // Of the rows that are not zero.
    float median() const
    {
        const float* const all = row_length;
        int present = 0;
        float found = 0;
        for (int k = 0; k < users; ++k)
            present += all[k] > 0;
        for (int k = 0; k < users; ++k) {
            int no_weaker = 0;
            for (int j = 0; j < users; ++j)
                no_weaker += all[j] >= all[k];
            const float candidate = all[k] * (2 * no_weaker >= present);
            found = candidate > found ? candidate : found;
        }
        return found;
    }

    void drop_below(float floor)
    {
        for (int k = 0; k < users; ++k)
            row_length[k] = row_length[k] > floor ? row_length[k] : 0;
    }

    __attribute__((noinline)) void pack()
    {
        const int count = users, stride = user_blocks;
        const float* const scales = scales_;
        const Real unit = all(entry_unit);
        for (int b = 0; b < blocks; ++b) {
            Real* row = rows + size_t(b) * count;
            Word *entry = entries + size_t(b) * count, *factor = factors + size_t(b) * count;
            Word* effect = effects + size_t(b) * BLOCK * stride;
            for (int v = 0; v < stride; ++v) {
                Real some[BLOCK] = {};
                UNROLL
                for (int i = 0; i < BLOCK; ++i)
                    if (const int k = v * BLOCK + i; k < count) {
                        const Word parts = (Word)fma(row[k] *= scales[k], unit, all(ROUNDER));
                        const Word high = (Word)swapped((Real)parts) << 16;
                        entry[k] = blend_halves(parts, high);
                        const Word signs = (Word)interleaved({ (Real)-high, (Real)high });
                        some[i] = (Real)(factor[k] = blend_halves(parts, signs));
                    }
                transpose_interleaved(some);
                UNROLL
                for (int a = 0; a < BLOCK; ++a)
                    effect[a * stride + v] = (Word)some[a];
            }
        }
    }

    Buffer<float> scales_;
};

} // namespace
} // namespace onebitpsk
