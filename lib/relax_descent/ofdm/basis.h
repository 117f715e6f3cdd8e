// The channel B = W H as one kind of pass sees it, in 16 bits. See passes.py.
//
// No row of B is longer than 1, whatever the path loss or the fade, so errors are about as large as
// the levels. Each subcarrier still has units of its own, which fit its largest values.
#pragma once

#include "channel.h"
#include "simd/fixed.h"

namespace onebitpsk {
namespace {

constexpr int GROUP = 4; // antennas, which share one reading of the errors
constexpr int COUPLINGS = GROUP * (GROUP - 1) / 2;
constexpr float FULL = 32000;

class Basis
{
public:
    struct Units {
        float error;       // the integer that stands for an error of 1
        uint32_t gradient; // takes this subcarrier's gradient to the unit of all
        uint32_t move;     // takes a bin of the FFT to this subcarrier's unit
    };

    const int groups;
    Buffer<Complex> user_columns;    // tiles x triangle: W times the amplitudes, column by column
    Buffer<Real> inverse_curvatures; // tiles x users: 1 / a column's squared length
    Buffer<Units> units;             // subcarriers
    Buffer<float> step_sizes;        // antennas, in their order: 1 / a column's rms curvature
    float gradient_unit, bin_unit;

    explicit Basis(const Channel& channel)
        : groups(vectors(channel.antennas, GROUP)),
          user_columns(channel.tiles * triangle(channel.users), UNSET),
          inverse_curvatures(size_t(channel.tiles) * channel.users),
          units(channel.subcarriers),
          step_sizes(channel.antennas),
          channel_(channel),
          record_(GROUP * channel.users + 2 * COUPLINGS),
          records_((size_t(groups) * channel.tiles + 1) * record_, UNSET),
          squared_curvatures_(size_t(channel.tiles) * groups * GROUP),
          sizes_(channel.tiles)
    {
    }

    // users x GROUP entries as pairs; then b_a^H b_b for each b < a, as two fractions.
    Word* record(int group, int tile) const
    {
        return records_ + (size_t(group) * channel_.tiles + tile) * record_;
    }

    // This subcarrier's share of the next tile's record.
    void prefetch(int group, int s) const
    {
        const size_t share = record_ * sizeof(Word) / LANES;
        const char* next = reinterpret_cast<const char*>(record(group, s / LANES + 1));
        for (size_t byte = s % LANES * share; byte < (s % LANES + 1) * share; byte += 64)
            __builtin_prefetch(next + byte);
    }

    // `scratch` takes the tile's B.
    void
    make(int tile, const Complex* rows, const Complex* w, const OfdmPlan& plan, Complex* scratch)
    {
        const int users = channel_.users;
        Real longest = all(1e-6f);
        for (int group = 0; group < groups; ++group) {
            const Complex* own[GROUP];
            for (int a = 0; a < GROUP; ++a) {
                const int position = group * GROUP + a;
                const int padding = channel_.antennas; // an antenna of zeros
                const int antenna =
                    position < padding ? plan.link.antenna_order[position] : padding;
                own[a] = rows + size_t(antenna) * channel_.stride;
            }
            Real powers[GROUP];
            whiten(own, w, scratch + size_t(group) * GROUP * users, powers);
            for (int a = 0; a < GROUP; ++a) {
                squared_curvatures_[(size_t(tile) * groups + group) * GROUP + a] =
                    total(powers[a] * powers[a]);
                longest = max(longest, powers[a]);
            }
        }
        sizes_[tile].entry = FULL / sqrt(longest);
        for (int group = 0; group < groups; ++group)
            pack(scratch + size_t(group) * GROUP * users, sizes_[tile].entry, record(group, tile));
        make_user_columns(tile, w, plan.amplitudes, reinterpret_cast<Real*>(scratch));
    }

    // Once all tiles are made. A bin and an error get room for at least five deviations.
    void choose_units()
    {
        float most = 0;
        for (int tile = 0; tile < channel_.tiles; ++tile)
            most = fmaxf(most, largest(sizes_[tile].power));
        bin_unit = FULL / (12 * sqrtf(most / channel_.antennas) + 9);
        gradient_unit = HUGE_VALF;
        const auto entry = [this](int s) { return sizes_[s / LANES].entry[s % LANES] * 0x1p-16f; };
        for (int s = 0; s < channel_.subcarriers; ++s) {
            const float amplitude = sqrtf(sizes_[s / LANES].row[s % LANES]);
            units[s].error = fminf(FULL / (4 * amplitude + 4), entry(s) * bin_unit);
            units[s].move = fraction(units[s].error / (entry(s) * bin_unit));
            gradient_unit = fminf(gradient_unit, entry(s) * units[s].error);
        }
        for (int s = 0; s < channel_.subcarriers; ++s)
            units[s].gradient = fraction(gradient_unit / (entry(s) * units[s].error));
    }

    // Once all tiles are made.
    void choose_step_sizes()
    {
        Buffer<float> rms(channel_.antennas);
        float greatest = 0;
        for (int position = 0; position < channel_.antennas; ++position) {
            float sum = 0;
            for (int tile = 0; tile < channel_.tiles; ++tile)
                sum += squared_curvatures_[size_t(tile) * groups * GROUP + position];
            rms[position] = sqrtf(sum / channel_.subcarriers);
            greatest = fmaxf(greatest, rms[position]);
        }
        for (int position = 0; position < channel_.antennas; ++position)
            step_sizes[position] = rms[position] > 1e-12f * greatest ? 1 / rms[position] : 0;
    }

private:
    struct Sizes {
        Real entry;      // the integer that stands for an entry of 1
        Real row, power; // of the amplitudes: in the error that takes most, and in all
    };

    __attribute__((noinline)) void
    whiten(const Complex* const* rows, const Complex* w, Complex* b, Real* powers) const
    {
        Real sizes[GROUP] = {};
        for (int k = 0; k < channel_.users; ++k, b += GROUP) {
            Complex sums[GROUP] = { zero(), zero(), zero(), zero() };
            for (int j = 0; j <= k; ++j, ++w) {
                UNROLL
                for (int a = 0; a < GROUP; ++a)
                    sums[a] = fma(*w, rows[a][j], sums[a]);
            }
            UNROLL
            for (int a = 0; a < GROUP; ++a)
                sizes[a] += squared(b[a] = sums[a]);
        }
        for (int a = 0; a < GROUP; ++a)
            powers[a] = sizes[a];
    }

    __attribute__((noinline)) void pack(const Complex* b, Real unit, Word* to) const
    {
        Complex products[COUPLINGS] = {};
        for (int k = 0; k < channel_.users; ++k, b += GROUP) {
            UNROLL
            for (int a = 0; a < GROUP; ++a) {
                *to++ = to_pair(b[a].re, b[a].im, unit);
                UNROLL
                for (int earlier = 0; earlier < a; ++earlier) {
                    Complex& sum = products[triangle(a - 1, earlier)];
                    sum = fma(conj(b[a]), b[earlier], sum);
                }
            }
        }
        const Real scale = unit * unit * 0x1p-17f;
        for (const Complex& sum : products)
            *to++ = to_pair(sum.re, sum.re, scale), *to++ = to_pair(sum.im, sum.im, scale);
    }

    void make_user_columns(int tile, const Complex* w, const float* amplitudes, Real* rows)
    {
        const int users = channel_.users;
        Complex* to = user_columns + tile * triangle(users);
        Sizes& sizes = sizes_[tile];
        for (int j = 0; j < users; ++j)
            rows[j] = Real{};
        for (int k = 0; k < users; ++k) {
            const Real amplitude = channel_.lanes(amplitudes, tile, k, 0);
            Real power{};
            for (int j = k; j < users; ++j) {
                const Real square = squared(*to++ = amplitude * w[triangle(j, k)]);
                power += square, rows[j] += square;
            }
            inverse_curvatures[size_t(tile) * users + k] = power > 1e-20f ? 1 / power : Real{};
            sizes.power += power, sizes.row = max(sizes.row, rows[k]);
        }
    }

    const Channel& channel_;
    const size_t record_;
    Buffer<Word> records_;
    Buffer<float> squared_curvatures_;
    Buffer<Sizes> sizes_;
};

// Those of the relaxing and of the rounding passes.
struct Bases {
    Basis relaxing, rounding;
    Buffer<Complex>
        basis_changes; // tiles x triangle: they take errors from the first to the second

    explicit Bases(const Channel& channel)
        : relaxing(channel),
          rounding(channel),
          basis_changes(channel.tiles * triangle(channel.users), UNSET)
    {
    }
};

} // namespace
} // namespace onebitpsk
