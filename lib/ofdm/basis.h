// The channel B = W H as one kind of pass sees it, in 16 bits. See precoders/ofdm/passes.py.
//
// No row of B is longer than 1, whatever the path loss or the fade, so errors are about as large as
// the levels. Each subcarrier still has units of its own, which fit its largest values.
#pragma once

#include "band.h"
#include "simd/fixed.h"

namespace onebitpsk {
namespace {

constexpr int TEAM = 4; // antennas, which share one reading of the errors
constexpr int COUPLINGS = TEAM * (TEAM - 1) / 2;
constexpr float FULL = 32000;

class Basis
{
public:
    struct Units {
        float error;   // the integer that stands for an error of 1
        uint32_t pull; // takes this subcarrier's pull to the unit of all
        uint32_t move; // takes a bin of the FFT to this subcarrier's unit
    };

    const int teams;
    Buffer<Complex> columns; // tiles x triangle: W times the goals, column by column
    Buffer<Real> ease;       // tiles x users: 1 / a column's squared length
    Buffer<Units> units;     // subcarriers
    Buffer<float> reach;     // antennas, in their turns: 1 / a column's mean power
    float pull_unit, bin_unit;

    explicit Basis(const Band& band)
        : teams(vectors(band.antennas, TEAM)),
          columns(band.tiles * triangle(band.users), UNSET),
          ease(size_t(band.tiles) * band.users),
          units(band.subcarriers),
          reach(band.antennas),
          band_(band),
          record_(TEAM * band.users + 2 * COUPLINGS),
          records_((size_t(teams) * band.tiles + 1) * record_, UNSET),
          powers_(size_t(band.tiles) * teams * TEAM),
          sizes_(band.tiles)
    {
    }

    // users x TEAM entries as pairs; then b_a^H b_b for each b < a, as two fractions.
    Word* record(int team, int tile) const
    {
        return records_ + (size_t(team) * band_.tiles + tile) * record_;
    }

    // This subcarrier's share of the next tile's record.
    void prefetch(int team, int s) const
    {
        const size_t share = record_ * sizeof(Word) / LANES;
        const char* next = reinterpret_cast<const char*>(record(team, s / LANES + 1));
        for (size_t byte = s % LANES * share; byte < (s % LANES + 1) * share; byte += 64)
            __builtin_prefetch(next + byte);
    }

    // `room` takes the tile's B.
    void make(int tile, const Complex* rows, const Complex* w, const OfdmPlan& plan, Complex* room)
    {
        const int users = band_.users;
        Real longest = all(1e-6f);
        for (int team = 0; team < teams; ++team) {
            const Complex* own[TEAM];
            for (int a = 0, turn = team * TEAM; a < TEAM; ++a, ++turn)
                own[a] = rows + size_t(turn < band_.antennas ? plan.turns[turn] : band_.antennas) *
                                    band_.stride;
            Real powers[TEAM];
            whiten(own, w, room + size_t(team) * TEAM * users, powers);
            for (int a = 0; a < TEAM; ++a) {
                powers_[(size_t(tile) * teams + team) * TEAM + a] = total(powers[a]);
                longest = max(longest, powers[a]);
            }
        }
        sizes_[tile].entry = FULL / sqrt(longest);
        for (int team = 0; team < teams; ++team)
            pack(room + size_t(team) * TEAM * users, sizes_[tile].entry, record(team, tile));
        weigh(tile, w, plan.goals, reinterpret_cast<Real*>(room));
    }

    // Once all tiles are made. A bin and an error get room for at least five deviations.
    void choose_units()
    {
        float most = 0, strongest = 0;
        for (int tile = 0; tile < band_.tiles; ++tile)
            most = fmaxf(most, largest(sizes_[tile].power));
        bin_unit = FULL / (12 * sqrtf(most / band_.antennas) + 9);
        pull_unit = HUGE_VALF;
        const auto entry = [this](int s) { return sizes_[s / LANES].entry[s % LANES] * 0x1p-16f; };
        for (int s = 0; s < band_.subcarriers; ++s) {
            const float goal = sqrtf(sizes_[s / LANES].row[s % LANES]);
            units[s].error = fminf(FULL / (4 * goal + 4), entry(s) * bin_unit);
            units[s].move = fraction(units[s].error / (entry(s) * bin_unit));
            pull_unit = fminf(pull_unit, entry(s) * units[s].error);
        }
        for (int s = 0; s < band_.subcarriers; ++s)
            units[s].pull = fraction(pull_unit / (entry(s) * units[s].error));
        for (int turn = 0; turn < band_.antennas; ++turn) {
            for (int tile = 0; tile < band_.tiles; ++tile)
                reach[turn] += powers_[size_t(tile) * teams * TEAM + turn];
            strongest = fmaxf(strongest, reach[turn]);
        }
        for (int turn = 0; turn < band_.antennas; ++turn)
            reach[turn] = reach[turn] > 1e-12f * strongest ? band_.subcarriers / reach[turn] : 0;
    }

private:
    struct Sizes {
        Real entry;      // the integer that stands for an entry of 1
        Real row, power; // of the goals: in the error that takes most, and in all
    };

    __attribute__((noinline)) void
    whiten(const Complex* const* rows, const Complex* w, Complex* b, Real* powers) const
    {
        Real sizes[TEAM] = {};
        for (int k = 0; k < band_.users; ++k, b += TEAM) {
            Complex sums[TEAM] = { zero(), zero(), zero(), zero() };
            for (int j = 0; j <= k; ++j, ++w) {
                UNROLL
                for (int a = 0; a < TEAM; ++a)
                    sums[a] = fma(*w, rows[a][j], sums[a]);
            }
            UNROLL
            for (int a = 0; a < TEAM; ++a)
                sizes[a] += squared(b[a] = sums[a]);
        }
        for (int a = 0; a < TEAM; ++a)
            powers[a] = sizes[a];
    }

    __attribute__((noinline)) void pack(const Complex* b, Real unit, Word* to) const
    {
        Complex products[COUPLINGS] = {};
        for (int k = 0; k < band_.users; ++k, b += TEAM) {
            UNROLL
            for (int a = 0; a < TEAM; ++a) {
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

    void weigh(int tile, const Complex* w, const float* goals, Real* rows)
    {
        const int users = band_.users;
        Complex* to = columns + tile * triangle(users);
        Sizes& sizes = sizes_[tile];
        for (int j = 0; j < users; ++j)
            rows[j] = Real{};
        for (int k = 0; k < users; ++k) {
            const Real goal = band_.lanes(goals, tile, k, 0);
            Real power{};
            for (int j = k; j < users; ++j) {
                const Real square = squared(*to++ = goal * w[triangle(j, k)]);
                power += square, rows[j] += square;
            }
            ease[size_t(tile) * users + k] = power > 1e-20f ? 1 / power : Real{};
            sizes.power += power, sizes.row = max(sizes.row, rows[k]);
        }
    }

    const Band& band_;
    const size_t record_;
    Buffer<Word> records_;
    Buffer<float> powers_;
    Buffer<Sizes> sizes_;
};

// Those of the relaxing and of the rounding passes.
struct Bases {
    Basis relaxing, rounding;
    Buffer<Complex> passages; // tiles x triangle: they take errors from the first to the second

    explicit Bases(const Band& band)
        : relaxing(band), rounding(band), passages(band.tiles * triangle(band.users), UNSET)
    {
    }
};

} // namespace
} // namespace onebitpsk
