// Tabu search on one vector, with its candidate steps in the lanes. See relax_descent/search.py.
//
// A word holds the values of two edges of one user.
#pragma once

#include "aim.h"

namespace onebitpsk {
namespace {

class TabuSearch
{
public:
    TabuSearch(const Setup& setup, const RelaxOptions& options)
        : setup_(setup),
          options_(options),
          words_(setup.users * options.edges / 2),
          most_(vectors(setup.antennas, LANES) * LANES * 4 + TILE * LANES),
          gradient_(setup.blocks + 1),
          prices_(setup.users),
          weights_(setup.users),
          steps_(2 * most_),
          slots_(most_),
          gains_(size_t(words_) * (most_ / LANES)),
          deficits_(words_),
          limits_(words_),
          free_from_(most_ / LANES),
          taken_(most_),
          best_(most_)
    {
    }

    // x holds the levels that `aim` has in `lane`.
    template <class Dac>
    void improve(const Aim& aim, int lane, float* x, const Dac& dac)
    {
        shortlist(aim, lane, x, dac);
        if (count_ == 0)
            return;
        tabulate(aim, lane);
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
    void shortlist(const Aim& aim, int lane, const float* x, const Dac& dac)
    {
        const int blocks = setup_.blocks;
        Real* const gradient = gradient_; // conjugated
        const int users = setup_.users;
        Complex* const prices = prices_;
        for (int k = 0; k < users; ++k)
            prices[k] = { all(aim.users[k].price.re[lane]), all(aim.users[k].price.im[lane]) };
        Real squares{};
        const Real* row = setup_.rows;
        for (int b = 0; b < blocks; ++b) {
            Complex sum{ Real{}, Real{} };
#pragma GCC unroll 4
            for (int k = 0; k < users; ++k)
                sum = fma(*row++, prices[k], sum);
            gradient[b] = sum.re - times_j(sum.im);
            squares = fma(gradient[b], gradient[b], squares);
        }
        const float bound = setup_.effort->shortlist * setup_.effort->shortlist * total(squares) /
                            (2 * setup_.antennas);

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
        for (int first = 0; first < setup_.antennas; first += LANES) {
            const int left = setup_.antennas - first;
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

    void tabulate(const Aim& aim, int lane)
    {
        const int users = setup_.users, pairs = options_.edges / 2;
        const float margin = aim.depth[lane] * options_.clearance;
        const auto deficit = [&](int k, int edge) {
            const Complex offset = aim.users[k].received() - aim.apex(k);
            const float* normal = aim.users[k].sent[lane]->normals + 2 * edge;
            const float inside = normal[0] * offset.re[lane] + normal[1] * offset.im[lane];
            return (setup_.sought(k) - setup_.planned(k)) * margin - weights_[k] * inside;
        };
        // Integers must hold a step of the strongest user, and the sum of the squared deficits.
        float reach = TINY;
        for (int k = 0; k < users; ++k) {
            weights_[k] = setup_.planned(k) / (setup_.apex[k] + TINY);
            reach = fmaxf(reach, 4 * largest_step_ * weights_[k]);
            for (int edge = 0; edge < options_.edges && setup_.gain[k] > 0; ++edge)
                reach = fmaxf(reach, deficit(k, edge));
        }
        const float unit = 0x1p14f / sqrtf(2 * words_) / reach;
        for (int word = 0; word < words_; ++word) {
            const int k = word / pairs, edge = 2 * (word % pairs);
            const auto integer = [&](float value) {
                return limit(all(setup_.gain[k] > 0 ? unit * value : 0), 0x1p14f);
            };
            deficits_[word] =
                to_pair(integer(deficit(k, edge)), integer(deficit(k, edge + 1)), all(1));
            const Real most = integer((setup_.sought(k) - setup_.tolerated(k)) * margin);
            limits_[word] = to_pair(most, most, all(1));
        }

        for (int v = 0; v < vectors_; ++v) {
            const Word* columns[LANES];
            float parts[2][LANES];
            for (int i = 0; i < LANES; ++i) {
                const bool used = v * LANES + i < count_;
                const int slot = used ? v * LANES + i : 0;
                columns[i] = setup_.effects + size_t(antenna(slot)) * setup_.user_blocks;
                parts[0][i] = step(slot, 0);
                parts[1][i] = step(slot, 1);
                free_from_[v][i] = used ? 0 : NEVER;
            }
            const Word moves = to_pair(load(parts[0]), load(parts[1]), all(setup_.level_unit));
            for (int b = 0; b < setup_.user_blocks; ++b) {
                Real entries[LANES];
                UNROLL
                for (int i = 0; i < LANES; ++i)
                    entries[i] = (Real)columns[i][b];
                transpose(entries);
                for (int i = 0, k = b * BLOCK; i < BLOCK && k < users; ++i, ++k) {
                    const Real re = to_real(madd((Word)entries[2 * i], moves));
                    const Real im = to_real(madd((Word)entries[2 * i + 1], moves));
                    const Real scale = all(unit / setup_.error_unit * weights_[k]);
                    const float* n = aim.users[k].sent[lane]->normals;
                    for (int pair = 0; pair < pairs; ++pair, n += 4)
                        gains_[size_t(v) * words_ + k * pairs + pair] = to_pair(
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
        const Word *gains = gains_ + size_t(first) * words, *deficits = deficits_;
        Word costs[COUNT] = {};
        for (int word = 0; word < words; ++word) {
            UNROLL
            for (int i = 0; i < COUNT; ++i)
                costs[i] += squares(minus_halves(deficits[word], gains[i * words + word]));
        }
        UNROLL
        for (int i = 0; i < COUNT; ++i) {
            const Mask cost = (Mask)(costs[i] >> 1),
                       better = (cost < least) & (free_from_[first + i] <= move);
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
        bool in_need = falls_short();
        const Mask lanes = lane_numbers();

        const int moves = setup_.effort->moves, always = moves ? moves : options_.least_moves;
        for (int move = 0; move < always || (in_need && move < moves + options_.rescue_moves);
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

            Word* gains = gains_ + size_t(slot / LANES) * words_;
            const Mask own = lanes == slot % LANES;
            for (int word = 0, words = words_; word < words; ++word) {
                const Word gain =
                    repeat(reinterpret_cast<const uint32_t*>(gains + word)[slot % LANES]);
                deficits_[word] = minus_halves(deficits_[word], gain);
                gains[word] = own ? minus_halves(Word{}, gain) : gains[word];
            }
            const int pause =
                options_.tenure + move * 40503u % 65536 * options_.tenure_spread / 65536;
            free_from_[slot / LANES] = own ? move + 1 + pause + Mask{} : free_from_[slot / LANES];
            taken_[slot] ^= 1;
            if (cost[0] < lowest) {
                lowest = cost[0];
                std::memcpy(best_, taken_, count_);
                in_need = falls_short();
            }
        }
    }

    const Setup& setup_;
    const RelaxOptions& options_;
    const int words_, most_;
    Buffer<Real> gradient_;
    Buffer<Complex> prices_;
    Buffer<float> weights_; // they take a user's point to the unit of the margins
    Buffer<float> steps_;   // by code: all real parts, then all imaginary ones
    Buffer<int32_t> slots_; // the codes of the shortlisted steps
    Buffer<Word> gains_; // vectors of slots x words: what taking the step, or taking it back, gives
    Buffer<Word> deficits_, limits_;
    Buffer<Mask> free_from_;
    Buffer<uint8_t> taken_, best_;
    int count_, vectors_;
    float largest_step_;
};

} // namespace
} // namespace onebitpsk
