// One vector's deficits, and what each move would do to them. See tabu_search.py.
//
// A user's point moves along two axes, which are the halves of a word. With PSK these are the
// normals of its two edges. With QAM they are I and Q, and each may have an edge on either side. So
// the point should move by at least `lower` and by at most `upper`, and what it misses is a
// deficit.
#pragma once

#include "moves.h"
#include "simd/fixed.h"

namespace onebitpsk {
namespace {

class Deficits
{
public:
    Deficits(const Plan& plan, const FlatSettings& settings, const Moves& moves)
        : plan_(plan),
          link_(settings.link),
          moves_(moves),
          user_vectors_(vectors(plan.users, LANES)),
          bounds_(user_vectors_),
          lower_(user_vectors_, UNSET),
          upper_(user_vectors_, UNSET),
          best_(2 * user_vectors_, UNSET),
          tolerated_(user_vectors_, UNSET),
          by_move_(size_t(moves.capacity) * user_vectors_, UNSET),
          by_user_(size_t(moves.capacity) / LANES * plan.users, UNSET)
    {
    }

    void forget_channel() { largest_entry_ = 0; }
    bool has_opposite_edges() const { return link_.edges == 4; }

    // For the vector in this lane of `targets`, whose moves have been listed.
    void start(const Targets& targets, int lane)
    {
        // Integers must hold two steps of the strongest antenna, and the sum of the squares.
        if (largest_entry_ == 0)
            largest_entry_ = plan_.largest_weighted_entry() + TINY;
        float reach = 2 * moves_.largest_step * largest_entry_ + TINY;
        for (int k = 0; k < plan_.users; ++k) {
            const float deficit = measure(targets, lane, k);
            reach = deficit > reach ? deficit : reach;
        }
        const float unit = 0x1p14f / sqrtf(2 * plan_.users) / reach;
        const auto integers = [unit](const Real* values) {
            return to_pair(limit(unit * values[0], FAR), limit(unit * values[1], FAR), all(1));
        };
        for (int u = 0; u < user_vectors_; ++u) {
            lower_[u] = integers(bounds_[u].lower) ^ BIAS;
            upper_[u] = integers(bounds_[u].upper) ^ BIAS;
            tolerated_[u] = integers(bounds_[u].tolerated);
        }
        effect_scale_ = unit / plan_.error_unit;
    }

    // For the moves that are listed now.
    void tabulate()
    {
        for (int u = 0; u < user_vectors_; ++u)
            tabulate(u, effect_scale_);
    }

    void keep_as_best()
    {
        for (int u = 0; u < user_vectors_; ++u) {
            best_[2 * u] = lower_[u];
            best_[2 * u + 1] = upper_[u];
        }
    }

    void return_to_best()
    {
        for (int u = 0; u < user_vectors_; ++u) {
            lower_[u] = best_[2 * u];
            upper_[u] = best_[2 * u + 1];
        }
    }

    // The sum of the squared deficits. All costs are halved, so that they compare as signed
    // numbers.
    int32_t cost() const
    {
        Word sum{};
        for (int u = 0; u < user_vectors_; ++u) {
            const Word missed = deficits<true>(lower_[u], upper_[u], repeat(BIAS));
            add_madd(sum, missed, missed);
        }
        return fold(sum, [](Word a, Word b) { return a + b; })[0] >> 1;
    }

    bool need_rescue() const
    {
        Word found{};
        for (int u = 0; u < user_vectors_; ++u)
            found |= excess(deficits<true>(lower_[u], upper_[u], repeat(BIAS)), tolerated_[u]);
        return lane_bits(found != 0);
    }

    // The cost after each move, for COUNT vectors of moves from `first` on.
    template <bool OPPOSITE_EDGES, int COUNT>
    INLINE void try_moves(int first, Mask* costs) const
    {
        const int users = plan_.users;
        const Word* const effects = by_user_ + size_t(first) * users;
        const uint32_t *const lower = words(lower_), *const upper = words(upper_);
        Word sums[COUNT] = {};
        for (int k = 0; k < users; ++k) {
            UNROLL
            for (int i = 0; i < COUNT; ++i) {
                const Word missed = deficits<OPPOSITE_EDGES>(
                    repeat(lower[k]), repeat(upper[k]), effects[i * users + k]);
                add_madd(sums[i], missed, missed);
            }
        }
        UNROLL
        for (int i = 0; i < COUNT; ++i)
            costs[i] = (Mask)(sums[i] >> 1);
    }

    // From now on, this move stands for its own return.
    void make(int move)
    {
        Word* const effects = by_move_ + size_t(move) * user_vectors_;
        for (int u = 0; u < user_vectors_; ++u) {
            const Short effect = (Short)(effects[u] ^ BIAS);
            lower_[u] = (Word)minus((Short)(lower_[u] ^ BIAS), effect) ^ BIAS;
            upper_[u] = (Word)minus((Short)(upper_[u] ^ BIAS), effect) ^ BIAS;
            effects[u] = minus_halves(Word{}, effects[u]);
        }
        const int users = plan_.users;
        uint32_t* const column = words(by_user_ + size_t(move / LANES) * users) + move % LANES;
        for (int k = 0; k < users; ++k)
            column[k * LANES] = words(effects)[k];
    }

private:
    // Signed halves with this added compare as unsigned ones, for which `excess` is one
    // instruction.
    static constexpr uint32_t BIAS = 0x80008000;
    static constexpr float FAR = 30000; // stands for a missing edge

    // For a vector of users, by axis. A lane without a user has zeros.
    struct Bounds {
        Complex axes[2]; // times the user's weight
        Real lower[2], upper[2], tolerated[2];
    };

    static uint32_t* words(Word* vectors) { return reinterpret_cast<uint32_t*>(vectors); }

    template <bool OPPOSITE_EDGES>
    static INLINE Word deficits(Word lower, Word upper, Word effect)
    {
        return OPPOSITE_EDGES ? excess(lower, effect) + excess(effect, upper)
                              : excess(lower, effect);
    }

    // Sets the bounds of user k, and returns its greatest deficit.
    float measure(const Targets& targets, int lane, int k)
    {
        const Targets::User& user = targets.users[k];
        const float margin = targets.gain[lane] * link_.half_distance;
        const float weight = plan_.margin_weight(k);
        const Complex offset = user.received() - targets.nominal_point(k);
        const float* const normals = user.sent[lane]->normals;
        constexpr float I_AND_Q[4] = { 1, 0, 0, 1 };
        const float* const axes = has_opposite_edges() ? I_AND_Q : normals;

        float lower[2] = { -HUGE_VALF, -HUGE_VALF }, upper[2] = { HUGE_VALF, HUGE_VALF };
        float greatest = 0;
        for (int edge = 0; edge < link_.edges; ++edge) {
            const float re = normals[2 * edge], im = normals[2 * edge + 1];
            if (re == 0 && im == 0)
                continue;
            const float inside = weight * (re * offset.re[lane] + im * offset.im[lane]);
            const float deficit = (plan_.sought(k) - plan_.planned(k)) * margin - inside;
            const int axis = has_opposite_edges() ? im != 0 : edge;
            if (has_opposite_edges() && re + im < 0)
                upper[axis] = -deficit;
            else
                lower[axis] = deficit;
            greatest = deficit > greatest ? deficit : greatest;
        }

        Bounds& bounds = bounds_[k / LANES];
        for (int axis = 0, own = k % LANES; axis < 2; ++axis) {
            bounds.axes[axis].re[own] = weight * axes[2 * axis];
            bounds.axes[axis].im[own] = weight * axes[2 * axis + 1];
            bounds.lower[axis][own] = lower[axis];
            bounds.upper[axis][own] = upper[axis];
            bounds.tolerated[axis][own] = (plan_.sought(k) - plan_.tolerated(k)) * margin;
        }
        return greatest;
    }

    // The effects of all moves on one vector of users, which are two of the plan's blocks.
    __attribute__((noinline)) void tabulate(int u, float scale)
    {
        const int users = plan_.users, stride = plan_.user_blocks, user_vectors = user_vectors_;
        const Word* const entries = plan_.effects + 2 * u;
        const int next = 2 * u + 1 < stride; // without a second block, the axes there are 0
        const Complex axes[2] = { all(scale) * bounds_[u].axes[0],
                                  all(scale) * bounds_[u].axes[1] };
        const auto along = [](Complex axis, Complex change) {
            return (Word)fma(axis.re, change.re, fma(axis.im, change.im, all(ROUNDER + 0x8000)));
        };
        for (int first = 0, count = moves_.count; first < count; first += LANES) {
            Real effects[LANES];
            UNROLL
            for (int i = 0; i < LANES; ++i) {
                const int move = first + i;
                Word sums[2] = {};
                const auto add_step = [&](uint32_t code) {
                    const Word* const column = entries + size_t(antenna_of(code)) * stride;
                    add_madd(sums[0], column[0], repeat(moves_.step(code)));
                    add_madd(sums[1], column[next], repeat(moves_.step(code)));
                };
                add_step(moves_.first(move));
                if (moves_.is_pair(move))
                    add_step(moves_.second(move));
                const Complex change = deinterleaved(to_real(sums[0]), to_real(sums[1]));
                const Word effect =
                    blend_halves(along(axes[0], change), along(axes[1], change) << 16);
                by_move_[size_t(move) * user_vectors + u] = effect;
                effects[i] = (Real)effect;
            }
            transpose(effects);
            Word* const by_user = by_user_ + size_t(first / LANES) * users + u * LANES;
            UNROLL
            for (int i = 0; i < LANES; ++i)
                if (u * LANES + i < users)
                    by_user[i] = (Word)effects[i];
        }
    }

    const Plan& plan_;
    const Link& link_;
    const Moves& moves_;
    const int user_vectors_;
    Buffer<Bounds> bounds_;
    Buffer<Word> lower_, upper_; // with the BIAS
    Buffer<Word> best_;          // both of those, at the best vector so far
    Buffer<Word> tolerated_;
    // The effects, with the BIAS: moves x vectors of users, and vectors of moves x users.
    Buffer<Word> by_move_, by_user_;
    float effect_scale_;
    float largest_entry_ = 0; // of the weighted channel, once a search has needed it
};

} // namespace
} // namespace onebitpsk
