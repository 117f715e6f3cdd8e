// The antenna passes, with a symbol in each 16-bit lane. See precoders/ofdm/passes.py.
//
// One sweep over the errors adds the moves of a team of antennas and finds the pulls of the next.
// Within a team, each pull is then corrected for the moves before it.
#pragma once

#include "errors.h"
#include "fft.h"
#include "phy/dacs.h"

namespace onebitpsk {
namespace {

constexpr int LEVEL_BITS = 13;
constexpr int16_t ONE = 1 << LEVEL_BITS;

// The DACs' projections on fixed-point levels, which `range` times ONE bounds.
template <class Dac>
struct InFixedPoint {
    static constexpr int range = 3;
    Dac dac;

    Real exact(Real level) const { return dac.round(level); }

    template <bool ROUND>
    __attribute__((noinline)) Fixed project(Fixed z) const
    {
        Complex a = half_of(z, 0, all(1.f / ONE)), b = half_of(z, 1, all(1.f / ONE));
        return ROUND ? from_halves(dac.round(a), dac.round(b), all(ONE))
                     : from_halves(dac.clip(a), dac.clip(b), all(ONE));
    }
};

template <>
struct InFixedPoint<Levels> {
    static constexpr int range = 1;
    Levels dac;

    Real exact(Real level) const { return dac.round(level); }

    template <bool ROUND>
    INLINE Fixed project(Fixed z) const
    {
        const auto round = [&](int half) { return dac.round(half_of(z, half, all(1.f / ONE))); };
        return ROUND ? from_halves(round(0), round(1), all(ONE)) : z;
    }
};

template <>
struct InFixedPoint<FewLevels> {
    static constexpr int range = 1;
    FewLevels dac;

    Real exact(Real level) const { return level; }

    // Three levels are ONE apart and two are twice that; a mask takes the lower, after half a gap.
    template <bool ROUND>
    INLINE Fixed project(Fixed z) const
    {
        const int16_t gap = dac.has_zero() ? ONE : 2 * ONE, half = ONE + gap / 2, mask = -gap;
        return ROUND ? Fixed{ ((z.re + half) & mask) - ONE, ((z.im + half) & mask) - ONE } : z;
    }
};

template <class Dac>
class Passes
{
public:
    Passes(const Band& band, const Bases& bases, const OfdmPlan& plan, const Fft& fft, Dac dac)
        : band_(band),
          bases_(bases),
          plan_(plan),
          fft_(fft),
          dac_{ dac },
          errors_(band, bases, plan),
          x_(size_t(band.antennas) * (plan.fft_length + 1), UNSET),
          bins_(plan.fft_length),
          team_(size_t(TEAM) * band.subcarriers)
    {
    }

    // Each symbol has `rows` rows of levels, of which the last are filled.
    void precode(const uint8_t* messages, int symbols, float* levels, size_t rows)
    {
        const Effort& effort = plan_.effort;
        has_second_half_ = symbols > LANES;
        errors_.start(messages, symbols);
        pass<START>(bases_.relaxing, effort.start, 0);
        for (int index = 0; index < effort.relaxing + effort.rounding; ++index) {
            const Pass& rule = effort.passes[index];
            const Basis& last = index <= effort.relaxing ? bases_.relaxing : bases_.rounding;
            if (index < effort.relaxing) {
                errors_.aim(rule, last, bases_.relaxing, index == 0);
                pass<RELAX>(bases_.relaxing, rule.step, rule.growth);
            } else {
                errors_.aim(rule, last, bases_.rounding, index == 0);
                pass<ROUND>(bases_.rounding, rule.step, rule.growth);
            }
        }
        write(symbols, levels + 2 * (rows - plan_.fft_length) * band_.antennas, rows);
    }

private:
    enum Kind { START, RELAX, ROUND }; // a START pass sends `step` times zero-forcing

    // The odd stride keeps the antennas in different sets of the cache.
    Fixed* levels_of(int antenna) const { return x_ + size_t(antenna) * (plan_.fft_length + 1); }

    // The occupied bins lie on both sides of DC.
    int bin(int s) const
    {
        const int half = band_.subcarriers / 2;
        return s < half ? plan_.fft_length - half + s : s - half + 1;
    }

    template <Kind KIND>
    void pass(const Basis& basis, float step, float growth)
    {
        for (int team = 0; team <= basis.teams; ++team) {
            sweep(basis, team, KIND == START ? errors_.lags : errors_.errors);
            for (int a = 0, turn = team * TEAM; a < TEAM && turn < band_.antennas; ++a, ++turn) {
                gather(basis, team, a, KIND == START ? 0 : a);
                const float reach = KIND == START ? 1 : basis.reach[turn];
                move<KIND>(basis, levels_of(plan_.turns[turn]), step * reach, growth);
                for (int s = 0; s < band_.subcarriers; ++s)
                    team_[s * TEAM + a] = everywhere(basis.units[s].move) * bins_[bin(s)];
            }
        }
    }

    // Antenna a's pull on each bin, after the moves of the first `earlier` antennas of its team.
    __attribute__((noinline)) void gather(const Basis& basis, int team, int a, int earlier)
    {
        const int count = band_.subcarriers, length = plan_.fft_length;
        Fixed* const bins = bins_;
        const Fixed* own = team_;
        bins[0] = { Short{}, Short{} };
        for (int i = count / 2 + 1; i < length - count / 2; ++i)
            bins[i] = { Short{}, Short{} };
        const size_t offset = TEAM * band_.users + (a ? 2 * triangle(a - 1) : 0);
        for (int s = 0; s < count; ++s, own += TEAM) {
            const uint32_t* c = lane_of(basis.record(team, s / LANES) + offset, s);
            Fixed pull = own[a];
            for (int b = 0; b < earlier; ++b, c += 2 * LANES)
                pull = pull + turned<false>(own[b], everywhere(c[0]), everywhere(c[LANES]));
            bins[bin(s)] = everywhere(basis.units[s].pull) * pull;
        }
    }

    // x = project(growth x + step pull) in time, which leaves the old x less the new in the bins.
    template <Kind KIND>
    void move(const Basis& basis, Fixed* x, float step, float growth)
    {
        // The sum is formed in a coarser unit, in which both factors are fractions.
        const float factor = step / (Fft::GAIN * basis.pull_unit);
        int shift = 2;
        while (shift < LEVEL_BITS - 1 && factor * (ONE >> shift) >= 1)
            ++shift;
        const Short follow = everywhere(fraction(factor * (ONE >> shift)));
        const Short grow = everywhere(fraction(growth / (1 << shift)));
        const int16_t top = dac_.range * (ONE >> shift);
        const uint16_t widening = 1 << shift;
        const Short bound = top + Short{};
        const Halves widen = widening + Halves{};
        const Short unit = everywhere(fraction(basis.bin_unit / (Fft::GAIN * ONE)));
        const auto change =
            [ =, dac = dac_ ](Fixed & level, Fixed pull) __attribute__((always_inline))
        {
            const Fixed old = KIND == START ? Fixed{ Short{}, Short{} } : level;
            Fixed z = KIND == START ? follow * pull : follow * pull + grow * old;
            z = { (Short)((Halves)limit(z.re, bound) * widen),
                  (Short)((Halves)limit(z.im, bound) * widen) };
            level = z = dac.template project<KIND == ROUND>(z);
            return unit * Fixed{ old.re - z.re, old.im - z.im };
        };
        fft_.round_trip(bins_, x, change);
    }

    static const uint32_t* lane_of(const Word* words, int s)
    {
        return reinterpret_cast<const uint32_t*>(words) + s % LANES;
    }

    // Adds the moves of the team before this one to the errors, and puts its pulls in their place.
    __attribute__((noinline)) void sweep(const Basis& basis, int team, const Word* pulled_by)
    {
        const int users = band_.users;
        Word* errors = errors_.errors;
        Fixed* own = team_;
        for (int s = 0; s < band_.subcarriers; ++s) {
            if (team > 0) {
                const uint32_t* b = lane_of(basis.record(team - 1, s / LANES), s);
                in_halves([&](auto first, auto count) {
                    add_moves<first, count>(b, own, errors, users);
                });
            }
            if (team < basis.teams) {
                basis.prefetch(team, s);
                const uint32_t* b = lane_of(basis.record(team, s / LANES), s);
                in_halves([&](auto first, auto count) {
                    find_pulls<first, count>(b, pulled_by, own, users);
                });
            }
            own += TEAM, errors += 2 * users, pulled_by += 2 * users;
        }
    }

    template <int VALUE>
    struct Constant {
        constexpr operator int() const { return VALUE; }
    };

    // Both halves share a reading of the channel, where the registers allow it.
    template <class Work>
    INLINE void in_halves(Work work) const
    {
        if (has_second_half_ && REGISTERS > 16)
            return work(Constant<0>{}, Constant<2>{});
        work(Constant<0>{}, Constant<1>{});
        if (has_second_half_)
            work(Constant<1>{}, Constant<1>{});
    }

    template <int FIRST, int COUNT>
    static INLINE void add_moves(const uint32_t* b, const Fixed* moves, Word* errors, int users)
    {
        Word to_re[COUNT][TEAM], to_im[COUNT][TEAM];
        UNROLL
        for (int i = 0; i < COUNT * TEAM; ++i) {
            const int a = i / COUNT, h = i % COUNT;
            to_re[h][a] = pairs_of(moves[a].re, minus(Short{}, moves[a].im), FIRST + h);
            to_im[h][a] = pairs_of(moves[a].im, moves[a].re, FIRST + h);
        }
        for (Word *e = errors + FIRST, *end = e + 2 * users; e != end; e += 2, b += TEAM * LANES) {
            Word to_add[COUNT];
            UNROLL
            for (int h = 0; h < COUNT; ++h) {
                Word re = repeat(0x8000), im = re;
                UNROLL
                for (int a = 0; a < TEAM; ++a)
                    add_madd(re, repeat(b[a * LANES]), to_re[h][a]),
                        add_madd(im, repeat(b[a * LANES]), to_im[h][a]);
                to_add[h] = high_halves(re, im);
            }
            UNROLL
            for (int h = 0; h < COUNT; ++h)
                e[h] = (Word)plus((Short)e[h], (Short)to_add[h]);
        }
    }

    template <int FIRST, int COUNT>
    static INLINE void find_pulls(const uint32_t* b, const Word* errors, Fixed* pulls, int users)
    {
        Word re[COUNT][TEAM], im[COUNT][TEAM];
        UNROLL
        for (int i = 0; i < COUNT * TEAM; ++i)
            re[i % COUNT][i / COUNT] = im[i % COUNT][i / COUNT] = repeat(0x8000);
        for (const Word *e = errors + FIRST, *end = e + 2 * users; e != end;
             e += 2, b += TEAM * LANES) {
            UNROLL
            for (int h = 0; h < COUNT; ++h) {
                const Word turned = swapped_halves(e[h]) ^ 0xffff0000; // -j e, but for the last bit
                UNROLL
                for (int a = 0; a < TEAM; ++a)
                    add_madd(re[h][a], repeat(b[a * LANES]), e[h]),
                        add_madd(im[h][a], repeat(b[a * LANES]), turned);
            }
        }
        UNROLL
        for (int a = 0; a < TEAM; ++a)
            pulls[a] = {
                (Short)high_halves(FIRST ? (Word)pulls[a].re << 16 : re[0][a], re[COUNT - 1][a]),
                (Short)high_halves(FIRST ? (Word)pulls[a].im << 16 : im[0][a], im[COUNT - 1][a])
            };
    }

    // LANES antennas at a time: a transposition of their pairs gives each symbol's.
    __attribute__((noinline)) void write(int symbols, float* levels, size_t rows) const
    {
        const int antennas = band_.antennas, row = 2 * antennas, length = plan_.fft_length;
        for (int time = 0; time < length; ++time) {
            const int index = fft_.index(time), soon = fft_.index((time + 1) % length);
            for (int half = 0; half <= has_second_half_; ++half)
                for (int n = 0; n < antennas; n += LANES) {
                    Real pairs[LANES];
                    UNROLL
                    for (int a = 0; a < LANES; ++a) {
                        const Fixed* const x = levels_of(n + a < antennas ? n + a : n);
                        pairs[a] = (Real)pairs_of(x[index].re, x[index].im, half);
                        __builtin_prefetch(x + soon);
                    }
                    transpose(pairs);
                    float* to = levels + (half * LANES * rows + time) * row + 2 * n;
                    UNROLL
                    for (int lane = 0; lane < LANES; ++lane)
                        if (half * LANES + lane < symbols)
                            put((Word)pairs[lane], to + lane * rows * row, row - 2 * n);
                }
        }
    }

    INLINE void put(Word pairs, float* to, int count) const
    {
        store(dac_.exact(widened(pairs, 0) * (1.f / ONE)), to, count);
        if (count > LANES)
            store(dac_.exact(widened(pairs, 1) * (1.f / ONE)), to + LANES, count - LANES);
    }

    const Band& band_;
    const Bases& bases_;
    const OfdmPlan& plan_;
    const Fft& fft_;
    const InFixedPoint<Dac> dac_;
    bool has_second_half_ = false; // whether its lanes hold any symbol
    Errors errors_;
    Buffer<Fixed> x_, bins_;
    Buffer<Fixed> team_; // subcarriers x TEAM: the pulls, and one by one the moves in their place
};

} // namespace
} // namespace onebitpsk
