// The moves that a search may make on one vector. See moves.py.
#pragma once

#include "pairs.h"
#include "targets.h"

namespace onebitpsk {
namespace {

class Moves
{
public:
    const int capacity;
    int count;
    float largest_step;

    Moves(const Plan& plan, const FlatSettings& settings)
        : capacity(4 * plan.antennas + settings.efforts[0].pairs + settings.efforts[1].pairs +
                   LANES),
          plan_(plan),
          pairs_(plan, settings),
          gradient_(plan.blocks + 1),
          power_gradients_(plan.users, UNSET),
          steps_(4 * vectors(plan.antennas, LANES), UNSET),
          codes_(capacity, UNSET)
    {
    }

    void forget_channel() { pairs_.forget(); }

    // For the vector in this lane of `targets`.
    void find_gain_gradient(const Targets& targets, int lane)
    {
        const int users = plan_.users, blocks = plan_.blocks;
        Complex* const power_gradients = power_gradients_;
        Real* const gradient = gradient_;
        for (int k = 0; k < users; ++k)
            power_gradients[k] = { all(targets.users[k].power_gradient.re[lane]),
                                   all(targets.users[k].power_gradient.im[lane]) };
        Real squares{};
        const Real* row = plan_.rows;
        for (int b = 0; b < blocks; ++b) {
            Complex sum{ Real{}, Real{} };
#pragma GCC unroll 4
            for (int k = 0; k < users; ++k)
                sum = fma(*row++, power_gradients[k], sum);
            gradient[b] = conjugated(sum.re - times_j(sum.im));
            squares = fma(gradient[b], gradient[b], squares);
        }
        mean_square_gradient_ = total(squares) / (2 * plan_.antennas);
    }

    template <class Dac>
    void list(const float* x, const Dac& dac)
    {
        list_cheap_steps(x, dac);
        if (plan_.effort->pairs > 0)
            list_pairs();
        std::memset(codes_ + count, 0, LANES * sizeof(uint32_t));
    }

    // The codes of a vector of moves, and the two of one move.
    Word codes(int vector) const { return (Word)load(codes_ + vector * LANES); }
    uint32_t first(int move) const { return codes_[move] & 0xffff; }
    uint32_t second(int move) const { return codes_[move] >> 16; }
    bool is_pair(int move) const { return first(move) != second(move); }

    // As a pair in the plan's level_unit, or 0 if the DAC cannot take it.
    uint32_t step(uint32_t code) const { return reinterpret_cast<const uint32_t*>(&*steps_)[code]; }

    template <class Dac>
    void make(int move, float* x, const Dac& dac) const
    {
        take_step(first(move), x, dac);
        if (is_pair(move))
            take_step(second(move), x, dac);
    }

private:
    template <class Dac>
    void take_step(uint32_t code, float* x, const Dac& dac) const
    {
        float* const level = x + 2 * antenna_of(code);
        const float re = level[0] + int16_t(step(code)) / plan_.level_unit;
        const float im = level[1] + int16_t(step(code) >> 16) / plan_.level_unit;
        const Complex moved = dac.round({ all(re), all(im) });
        level[0] = moved.re[0];
        level[1] = moved.im[0];
    }

    template <class Dac>
    void list_cheap_steps(const float* x, const Dac& dac)
    {
        const float max_cost = plan_.effort->search.max_step_cost;
        const float bound = max_cost * max_cost * mean_square_gradient_;
        uint32_t* const codes = codes_;
        int listed = 0;
        Real sizes{};
        for (int first = 0; first < plan_.antennas; first += LANES) {
            const int left = plan_.antennas - first;
            const Complex slope =
                deinterleaved(gradient_[first / BLOCK], gradient_[first / BLOCK + 1]);
            const float* const levels = x + 2 * first;
            const Real later = left > BLOCK ? load(levels + LANES, 2 * left - LANES) : Real{};
            Complex steps[4];
            dac.steps(deinterleaved(load(levels, 2 * left), later), slope, steps);
            uint32_t chosen = 0;
            UNROLL
            for (int i = 0; i < 4; ++i) {
                const Real size = dot(steps[i], steps[i]), rise = dot(slope, steps[i]);
                const Mask is_cheap = (rise > 0) | (rise * rise <= bound * size);
                chosen |= lane_bits(is_cheap & (size > 0) & (lane_numbers() < left)) << i * LANES;
                steps_[first / LANES * 4 + i] =
                    to_pair(steps[i].re, steps[i].im, all(plan_.level_unit));
                sizes = max(sizes, size);
            }
            for (; chosen; chosen &= chosen - 1)
                codes[listed++] = (4 * first + __builtin_ctz(chosen)) * 0x10001u;
        }
        count = listed;
        largest_step = sqrtf(largest(sizes));
    }

    void list_pairs()
    {
        const uint32_t* pair = pairs_.moves();
        const uint32_t* const end = pair + pairs_.size();
        const int most = count + plan_.effort->pairs;
        uint32_t* const codes = codes_;
        int listed = count;
        for (; pair != end && listed < most; ++pair) {
            codes[listed] = *pair;
            const bool has_first = step(*pair & 0xffff), has_second = step(*pair >> 16);
            listed += has_first & has_second; // a branch here would be unpredictable
        }
        count = listed;
    }

    const Plan& plan_;
    Pairs pairs_;
    Buffer<Real> gradient_;      // interleaved
    float mean_square_gradient_; // in I and in Q
    Buffer<Complex> power_gradients_;
    Buffer<Word> steps_; // by code
    Buffer<uint32_t> codes_;
};

} // namespace
} // namespace onebitpsk
