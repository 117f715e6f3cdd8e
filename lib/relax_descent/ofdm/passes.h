// The antenna passes, with a symbol in each 16-bit lane. See passes.py.
//
// One sweep over the errors adds the moves of a group of antennas and finds the gradients of the
// next. Within a group, each gradient is then corrected for the moves before it. Gradients are
// stored with the sign that points downhill.
#pragma once

#include "errors.h"
#include "fft.h"
#include "fixed_point_dacs.h"

namespace onebitpsk {
namespace {

template <class Dac>
class Passes
{
public:
    Passes(const Channel& channel, const Bases& bases, const Link& link, const Fft& fft, Dac dac)
        : channel_(channel),
          bases_(bases),
          link_(link),
          fft_(fft),
          dac_{ dac },
          errors_(channel, bases, link),
          x_(size_t(channel.antennas) * (channel.fft_length + 1), UNSET),
          bins_(channel.fft_length),
          group_(size_t(GROUP) * channel.subcarriers)
    {
    }

    // The batch has at most SYMBOLS symbols.
    void precode(const OfdmBatch& batch)
    {
        const PassSequence& sequence = batch.sequence;
        has_second_half_ = batch.symbols > LANES;
        errors_.start(batch);
        pass<START>(bases_.relaxing, sequence.start_gain, 0);
        for (int number = 0; number < sequence.relaxing + sequence.rounding; ++number) {
            const Pass& rule = sequence.passes[number];
            const bool is_relaxing = number < sequence.relaxing;
            const Basis& last = number <= sequence.relaxing ? bases_.relaxing : bases_.rounding;
            const Basis& basis = is_relaxing ? bases_.relaxing : bases_.rounding;
            errors_.next(rule, last, basis, number == 0);
            if (needs_refresh(batch, number)) {
                errors_.reset_to_targets(basis);
                pass<REFRESH>(basis, 0, 0);
            }
            if (is_relaxing)
                pass<RELAX>(basis, rule.step, rule.growth);
            else
                pass<ROUND>(basis, rule.step, rule.growth);
        }
        errors_.measure(batch);
        const size_t prefix = batch.rows - channel_.fft_length;
        write(batch.symbols, batch.levels + 2 * prefix * channel_.antennas, batch.rows);
    }

private:
    // START sends `step` times zero-forcing. REFRESH moves nothing, and subtracts all of H x from
    // the errors.
    enum Kind { START, REFRESH, RELAX, ROUND };

    // The running errors collect the rounding of every step, and would drift from the true ones.
    // So they are computed anew once in each period, and above all when the rounding begins.
    static bool needs_refresh(const OfdmBatch& batch, int number)
    {
        const int period = batch.refresh_period;
        return number >= period && (number - batch.sequence.relaxing) % period == 0;
    }

    // The odd stride keeps the antennas in different sets of the cache.
    Fixed* levels_of(int antenna) const { return x_ + size_t(antenna) * (channel_.fft_length + 1); }

    // The occupied bins lie on both sides of DC.
    int bin(int s) const
    {
        const int half = channel_.subcarriers / 2;
        return s < half ? channel_.fft_length - half + s : s - half + 1;
    }

    template <Kind KIND>
    void pass(const Basis& basis, float step, float growth)
    {
        for (int group = 0; group <= basis.groups; ++group) {
            sweep(basis, group, KIND == START ? errors_.fed_back : errors_.errors);
            for (int a = 0, position = group * GROUP; a < GROUP && position < channel_.antennas;
                 ++a, ++position) {
                Fixed* const x = levels_of(link_.antenna_order[position]);
                if constexpr (KIND == REFRESH) {
                    transform(basis, x);
                } else {
                    gather(basis, group, a, KIND == START ? 0 : a);
                    const float step_size = KIND == START ? 1 : basis.step_sizes[position];
                    move<KIND>(basis, x, step * step_size, growth);
                }
                for (int s = 0; s < channel_.subcarriers; ++s)
                    group_[s * GROUP + a] = everywhere(basis.units[s].move) * bins_[bin(s)];
            }
        }
    }

    // Antenna a's gradient on each bin, after the moves of the first `earlier` antennas of its
    // group.
    __attribute__((noinline)) void gather(const Basis& basis, int group, int a, int earlier)
    {
        const int count = channel_.subcarriers, length = channel_.fft_length;
        Fixed* const bins = bins_;
        const Fixed* own = group_;
        bins[0] = { Short{}, Short{} };
        for (int i = count / 2 + 1; i < length - count / 2; ++i)
            bins[i] = { Short{}, Short{} };
        const size_t offset = GROUP * channel_.users + (a ? 2 * triangle(a - 1) : 0);
        for (int s = 0; s < count; ++s, own += GROUP) {
            const uint32_t* c = lane_of(basis.record(group, s / LANES) + offset, s);
            Fixed gradient = own[a];
            for (int b = 0; b < earlier; ++b, c += 2 * LANES)
                gradient = gradient + turned<false>(own[b], everywhere(c[0]), everywhere(c[LANES]));
            bins[bin(s)] = everywhere(basis.units[s].gradient) * gradient;
        }
    }

    // x = project(growth x - step gradient) in time, which leaves the old x less the new in the
    // bins.
    template <Kind KIND>
    void move(const Basis& basis, Fixed* x, float step, float growth)
    {
        // The sum is formed in a coarser unit, in which both factors are fractions.
        const float factor = step / (Fft::GAIN * basis.gradient_unit);
        int shift = 2;
        while (shift < LEVEL_BITS - 1 && factor * (ONE >> shift) >= 1)
            ++shift;
        const Short follow = everywhere(fraction(factor * (ONE >> shift)));
        const Short grow = everywhere(fraction(growth / (1 << shift)));
        const CoarseUnit coarse(shift);
        const Short unit = everywhere(fraction(basis.bin_unit / (Fft::GAIN * ONE)));
        const auto change = [=, dac = dac_](Fixed& level,
                                            Fixed gradient) __attribute__((always_inline)) {
            const Fixed old = KIND == START ? Fixed{ Short{}, Short{} } : level;
            const Fixed sum = KIND == START ? follow * gradient : follow * gradient + grow * old;
            const Fixed z = level = dac.template project<KIND == ROUND>(sum, coarse);
            return unit * Fixed{ old.re - z.re, old.im - z.im };
        };
        fft_.round_trip(bins_, x, change);
    }

    // Leaves the spectrum of -x in the bins.
    void transform(const Basis& basis, Fixed* x)
    {
        const Short unit = everywhere(fraction(-basis.bin_unit / (Fft::GAIN * ONE)));
        fft_.round_trip(bins_, x, [=](Fixed& level, Fixed) { return unit * level; });
    }

    static const uint32_t* lane_of(const Word* words, int s)
    {
        return reinterpret_cast<const uint32_t*>(words) + s % LANES;
    }

    // Adds the moves of the group before this one to the errors, and puts its gradients in their
    // place.
    __attribute__((noinline)) void sweep(const Basis& basis, int group, const Word* source)
    {
        const int users = channel_.users;
        Word* errors = errors_.errors;
        Fixed* own = group_;
        for (int s = 0; s < channel_.subcarriers; ++s) {
            if (group > 0) {
                const uint32_t* b = lane_of(basis.record(group - 1, s / LANES), s);
                in_halves([&](auto first, auto count) {
                    add_moves<first, count>(b, own, errors, users);
                });
            }
            if (group < basis.groups) {
                basis.prefetch(group, s);
                const uint32_t* b = lane_of(basis.record(group, s / LANES), s);
                in_halves([&](auto first, auto count) {
                    find_gradients<first, count>(b, source, own, users);
                });
            }
            own += GROUP, errors += 2 * users, source += 2 * users;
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
        Word to_re[COUNT][GROUP], to_im[COUNT][GROUP];
        UNROLL
        for (int i = 0; i < COUNT * GROUP; ++i) {
            const int a = i / COUNT, h = i % COUNT;
            to_re[h][a] = pairs_of(moves[a].re, minus(Short{}, moves[a].im), FIRST + h);
            to_im[h][a] = pairs_of(moves[a].im, moves[a].re, FIRST + h);
        }
        for (Word *e = errors + FIRST, *end = e + 2 * users; e != end; e += 2, b += GROUP * LANES) {
            Word to_add[COUNT];
            UNROLL
            for (int h = 0; h < COUNT; ++h) {
                Word re = repeat(0x8000), im = re;
                UNROLL
                for (int a = 0; a < GROUP; ++a)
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
    static INLINE void
    find_gradients(const uint32_t* b, const Word* errors, Fixed* gradients, int users)
    {
        Word re[COUNT][GROUP], im[COUNT][GROUP];
        UNROLL
        for (int i = 0; i < COUNT * GROUP; ++i)
            re[i % COUNT][i / COUNT] = im[i % COUNT][i / COUNT] = repeat(0x8000);
        for (const Word *e = errors + FIRST, *end = e + 2 * users; e != end;
             e += 2, b += GROUP * LANES) {
            UNROLL
            for (int h = 0; h < COUNT; ++h) {
                const Word turned = swapped_halves(e[h]) ^ 0xffff0000; // -j e, but for the last bit
                UNROLL
                for (int a = 0; a < GROUP; ++a)
                    add_madd(re[h][a], repeat(b[a * LANES]), e[h]),
                        add_madd(im[h][a], repeat(b[a * LANES]), turned);
            }
        }
        UNROLL
        for (int a = 0; a < GROUP; ++a)
            gradients[a] = { (Short)high_halves(FIRST ? (Word)gradients[a].re << 16 : re[0][a],
                                                re[COUNT - 1][a]),
                             (Short)high_halves(FIRST ? (Word)gradients[a].im << 16 : im[0][a],
                                                im[COUNT - 1][a]) };
    }

    // LANES antennas at a time: a transposition of their pairs gives each symbol's.
    __attribute__((noinline)) void write(int symbols, float* levels, size_t rows) const
    {
        const int antennas = channel_.antennas, row = 2 * antennas, length = channel_.fft_length;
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

    const Channel& channel_;
    const Bases& bases_;
    const Link& link_;
    const Fft& fft_;
    const InFixedPoint<Dac> dac_;
    bool has_second_half_ = false; // whether its lanes hold any symbol
    Errors errors_;
    Buffer<Fixed> x_, bins_;
    // subcarriers x GROUP: the gradients, and one by one the moves in their place
    Buffer<Fixed> group_;
};

} // namespace
} // namespace onebitpsk
