// Tabu search on one vector, with its candidate steps in the lanes. See tabu_search.py.
//
// A word holds the values of two edges of one user.
#pragma once

#include "targets.h"

namespace onebitpsk {
namespace {

class TabuSearch
{
public:
    TabuSearch(const Plan& plan, const FlatSettings& settings)
        : plan_(plan),
          settings_(settings),
          words_(plan.users * settings.link.edges / 2),
          most_(vectors(plan.antennas, LANES) * LANES * 4 + TILE * LANES),
          gradient_(plan.blocks + 1),
          power_gradients_(plan.users),
          weights_(plan.users),
          steps_(2 * most_),
          slots_(most_),
          effects_(size_t(words_) * (most_ / LANES)),
          deficits_(words_),
          limits_(words_),
          allowed_from_(most_ / LANES),
          taken_(most_),
          best_(most_)
    {
    }

    // x holds the levels that `targets` has in `lane`.
    template <class Dac>
    void improve(const Targets& targets, int lane, float* x, const Dac& dac)
    {
        shortlist(targets, lane, x, dac);
        if (count_ == 0)
            return;
        tabulate(targets, lane);
        walk();
        for (int slot = 0; slot < count_; ++slot)
            if (best_[slot]) {
                float* level = x + 2 * antenna(slot);
                const Complex moved =
                    dac.round({ all(level[0] + step(slot, 0)), all(level[1] + step(slot, 1)) });
                level[0] = moved.re[0];
                level[1] = moved.im[0];
            }
    }

private:
    static constexpr int TILE = 4;
    static constexpr int32_t NEVER = INT32_MAX;

    // A step's code counts lanes first, then the four steps of an antenna, then vectors of
    // antennas.
    int antenna(int slot) const
    {
        return slots_[slot] / (4 * LANES) * LANES + slots_[slot] % LANES;
    }
    float step(int slot, int part) const { return steps_[slots_[slot] + part * most_]; }

    template <class Dac>
    void shortlist(const Targets& targets, int lane, const float* x, const Dac& dac)
    {
        const int blocks = plan_.blocks;
        Real* const gradient = gradient_; // conjugated
        const int users = plan_.users;
        Complex* const power_gradients = power_gradients_;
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
            gradient[b] = sum.re - times_j(sum.im);
            squares = fma(gradient[b], gradient[b], squares);
        }
        const float bound = plan_.effort->search.max_step_cost *
                            plan_.effort->search.max_step_cost * total(squares) /
                            (2 * plan_.antennas);

        const auto apart = [](const void* values, int count) {
            const Real a = load(values, count);
            const Real b = count > LANES
                               ? load(static_cast<const float*>(values) + LANES, count - LANES)
                               : Real{};
            Complex parts{ Real{}, Real{} };
            UNROLL
            for (int i = 0; i < BLOCK; ++i) {
                parts.re[i] = a[2 * i], parts.re[BLOCK + i] = b[2 * i];
                parts.im[i] = a[2 * i + 1], parts.im[BLOCK + i] = b[2 * i + 1];
            }
            return parts;
        };
        int count = 0;
        int32_t* const slots = slots_;
        largest_step_ = 0;
        for (int first = 0; first < plan_.antennas; first += LANES) {
            const int left = plan_.antennas - first;
            const Complex slope = apart(gradient + first / BLOCK, 2 * LANES);
            Complex steps[4];
            dac.steps(apart(x + 2 * first, 2 * left), conj(slope), steps);
            Real sizes{};
            uint32_t chosen = 0;
            UNROLL
            for (int i = 0; i < 4; ++i) {
                const Real size = dot(steps[i], steps[i]), rise = dot(conj(slope), steps[i]);
                const Mask cheap = (size > 0) & ((rise > 0) | (rise * rise <= bound * size));
                chosen |= (lane_bits(cheap) & (left < LANES ? (1u << left) - 1 : ~0u)) << i * LANES;
                store(steps[i].re, steps_ + 4 * first + i * LANES, LANES);
                store(steps[i].im, steps_ + 4 * first + i * LANES + most_, LANES);
                sizes = max(sizes, size);
            }
            largest_step_ = fmaxf(largest_step_, sqrtf(largest(sizes)));
            for (; chosen; chosen &= chosen - 1)
                slots[count++] = 4 * first + __builtin_ctz(chosen);
        }
        count_ = count;
        vectors_ = vectors(count, LANES);
    }

    void tabulate(const Targets& targets, int lane)
    {
        const int users = plan_.users, pairs = settings_.link.edges / 2;
        const float margin = targets.gain[lane] * settings_.link.half_distance;
        const auto deficit = [&](int k, int edge) {
            const Complex offset = targets.users[k].received() - targets.nominal_point(k);
            const float* normal = targets.users[k].sent[lane]->normals + 2 * edge;
            const float inside = normal[0] * offset.re[lane] + normal[1] * offset.im[lane];
            return (plan_.sought(k) - plan_.planned(k)) * margin - weights_[k] * inside;
        };
        // Integers must hold a step of the strongest user, and the sum of the squared deficits.
        float reach = TINY;
        for (int k = 0; k < users; ++k) {
            weights_[k] = plan_.planned(k) / (plan_.amplitude[k] + TINY);
            reach = fmaxf(reach, 4 * largest_step_ * weights_[k]);
            for (int edge = 0; edge < settings_.link.edges && plan_.relative_gain[k] > 0; ++edge)
                reach = fmaxf(reach, deficit(k, edge));
        }
        const float unit = 0x1p14f / sqrtf(2 * words_) / reach;
        for (int word = 0; word < words_; ++word) {
            const int k = word / pairs, edge = 2 * (word % pairs);
            const auto integer = [&](float value) {
                return limit(all(plan_.relative_gain[k] > 0 ? unit * value : 0), 0x1p14f);
            };
            deficits_[word] =
                to_pair(integer(deficit(k, edge)), integer(deficit(k, edge + 1)), all(1));
            const Real most = integer((plan_.sought(k) - plan_.tolerated(k)) * margin);
            limits_[word] = to_pair(most, most, all(1));
        }

        for (int v = 0; v < vectors_; ++v) {
            const Word* columns[LANES];
            float parts[2][LANES];
            for (int i = 0; i < LANES; ++i) {
                const bool used = v * LANES + i < count_;
                const int slot = used ? v * LANES + i : 0;
                columns[i] = plan_.effects + size_t(antenna(slot)) * plan_.user_blocks;
                parts[0][i] = step(slot, 0);
                parts[1][i] = step(slot, 1);
                allowed_from_[v][i] = used ? 0 : NEVER;
            }
            const Word moves = to_pair(load(parts[0]), load(parts[1]), all(plan_.level_unit));
            for (int b = 0; b < plan_.user_blocks; ++b) {
                Real entries[LANES];
                UNROLL
                for (int i = 0; i < LANES; ++i)
                    entries[i] = (Real)columns[i][b];
                transpose(entries);
                for (int i = 0, k = b * BLOCK; i < BLOCK && k < users; ++i, ++k) {
                    const Real re = to_real(madd((Word)entries[2 * i], moves));
                    const Real im = to_real(madd((Word)entries[2 * i + 1], moves));
                    const Real scale = all(unit / plan_.error_unit * weights_[k]);
                    const float* n = targets.users[k].sent[lane]->normals;
                    for (int pair = 0; pair < pairs; ++pair, n += 4)
                        effects_[size_t(v) * words_ + k * pairs + pair] = to_pair(
                            fma(all(n[0]), re, n[1] * im), fma(all(n[2]), re, n[3] * im), scale);
                }
            }
        }
    }

    static INLINE Word squares(Word deficits)
    {
        const SignedHalves halves = (SignedHalves)deficits;
        const Word lack = (Word)(halves > 0 ? halves : SignedHalves{});
        return madd(lack, lack);
    }

    bool falls_short() const
    {
        SignedHalves found{};
        for (int word = 0; word < words_; ++word)
            found |= (SignedHalves)deficits_[word] > (SignedHalves)limits_[word];
        return ((Word)found)[0];
    }

    // For COUNT vectors of steps from `first` on, keeps each lane's least cost and its vector.
    template <int COUNT>
    INLINE void try_steps(int first, int move, Mask& least, Mask& where) const
    {
        const int words = words_;
        const Word *effects = effects_ + size_t(first) * words, *deficits = deficits_;
        Word costs[COUNT] = {};
        for (int word = 0; word < words; ++word) {
            UNROLL
            for (int i = 0; i < COUNT; ++i)
                costs[i] += squares(minus_halves(deficits[word], effects[i * words + word]));
        }
        UNROLL
        for (int i = 0; i < COUNT; ++i) {
            const Mask cost = (Mask)(costs[i] >> 1),
                       better = (cost < least) & (allowed_from_[first + i] <= move);
            least = better ? cost : least;
            where = better ? first + i + Mask{} : where;
        }
    }

    __attribute__((noinline)) void walk()
    {
        std::memset(taken_, 0, count_);
        std::memset(best_, 0, count_);
        Word start{};
        for (int word = 0; word < words_; ++word)
            start += squares(deficits_[word]);
        int32_t lowest = start[0] >> 1;
        bool needs_rescue = falls_short();
        const Mask lanes = lane_numbers();

        const int moves = plan_.effort->search_moves, always = moves ? moves : settings_.min_moves;
        for (int move = 0; move < always || (needs_rescue && move < moves + settings_.rescue_moves);
             ++move) {
            Mask least = NEVER + Mask{}, where{};
            int v = 0;
            for (; v + TILE <= vectors_; v += TILE)
                try_steps<TILE>(v, move, least, where);
            for (; v < vectors_; ++v)
                try_steps<1>(v, move, least, where);
            const auto smaller = [](Mask a, Mask b) { return a < b ? a : b; };
            const Mask cost = fold(least, smaller);
            if (cost[0] == NEVER)
                return;
            const int slot =
                fold(least == cost ? where * LANES + lanes : NEVER + Mask{}, smaller)[0];

            Word* effects = effects_ + size_t(slot / LANES) * words_;
            const Mask own = lanes == slot % LANES;
            for (int word = 0, words = words_; word < words; ++word) {
                const Word gain =
                    repeat(reinterpret_cast<const uint32_t*>(effects + word)[slot % LANES]);
                deficits_[word] = minus_halves(deficits_[word], gain);
                effects[word] = own ? minus_halves(Word{}, gain) : effects[word];
            }
            allowed_from_[slot / LANES] =
                own ? move + 1 + tenure(move) + Mask{} : allowed_from_[slot / LANES];
            taken_[slot] ^= 1;
            if (cost[0] < lowest) {
                lowest = cost[0];
                std::memcpy(best_, taken_, count_);
                needs_rescue = falls_short();
            }
        }
    }

    // For how many moves the step of this move is tabu; see _tenure in tabu_search.py.
    int tenure(int move) const
    {
        constexpr uint32_t FIXED_POINT_ONE = 1 << 16, GOLDEN_FRACTION = 40503;
        const uint32_t fraction = (move * GOLDEN_FRACTION) % FIXED_POINT_ONE;
        return settings_.tenure + fraction * settings_.tenure_spread / FIXED_POINT_ONE;
    }

    const Plan& plan_;
    const FlatSettings& settings_;
    const int words_, most_;
    Buffer<Real> gradient_;
    Buffer<Complex> power_gradients_;
    Buffer<float> weights_; // they take a user's point to the unit of the margins
    Buffer<float> steps_;   // by code: all real parts, then all imaginary ones
    Buffer<int32_t> slots_; // the codes of the shortlisted steps
    // vectors of slots x words: what taking the step, or taking it back, does to the deficits
    Buffer<Word> effects_;
    Buffer<Word> deficits_, limits_;
    Buffer<Mask> allowed_from_;
    Buffer<uint8_t> taken_, best_;
    int count_, vectors_;
    float largest_step_;
};

} // namespace
} // namespace onebitpsk
