// Tabu search on one vector, with its moves in the lanes. See tabu_search.py.
#pragma once

#include "deficits.h"

namespace onebitpsk {
namespace {

class TabuSearch
{
public:
    TabuSearch(const Plan& plan, const FlatSettings& settings)
        : plan_(plan),
          settings_(settings),
          moves_(plan, settings),
          deficits_(plan, settings, moves_),
          allowed_from_(moves_.capacity / LANES, UNSET),
          is_made_(moves_.capacity, UNSET),
          best_(moves_.capacity, UNSET)
    {
    }

    void forget_channel()
    {
        moves_.forget_channel();
        deficits_.forget_channel();
    }

    // x holds the levels that `targets` has in `lane`.
    template <class Dac>
    void improve(const Targets& targets, int lane, float* x, const Dac& dac)
    {
        moves_.find_gain_gradient(targets, lane);
        moves_.list(x, dac);
        deficits_.start(targets, lane);
        lowest_ = deficits_.cost();
        needs_rescue_ = deficits_.need_rescue();
        for (turn_ = 0;; moves_.list(x, dac)) {
            deficits_.tabulate();
            const bool has_improved = deficits_.has_opposite_edges() ? walk<true>() : walk<false>();
            make_best_moves(x, dac);
            if (!has_improved || is_done())
                return;
            deficits_.return_to_best();
        }
    }

private:
    static constexpr int TILE = 4;
    static constexpr int32_t BLOCKED = 1 << 24; // more turns than any search has
    static constexpr int32_t NO_COST = INT32_MAX;

    bool is_done() const
    {
        const int for_all = plan_.effort->search_moves;
        const bool is_due = needs_rescue_ || turn_ < (for_all ? for_all : plan_.effort->min_moves);
        return !is_due || lowest_ == 0 || turn_ >= for_all + plan_.effort->rescue_moves;
    }

    // Goes on with the listed moves, until the end of a round that has found a better vector.
    template <bool OPPOSITE_EDGES>
    __attribute__((noinline)) bool walk()
    {
        const int count = moves_.count;
        std::memset(is_made_, 0, count);
        std::memset(best_, 0, count);
        for (int v = 0; v < vectors(count, LANES); ++v)
            allowed_from_[v] = (v * LANES + lane_numbers() >= count) & BLOCKED;
        bool has_improved = false;
        do {
            for (int left = plan_.effort->round_length; left > 0 && !is_done(); --left, ++turn_) {
                int move;
                const int32_t cost = choose<OPPOSITE_EDGES>(turn_, move);
                if (cost == NO_COST)
                    return has_improved;
                make(move, turn_);
                if (cost < lowest_) {
                    lowest_ = cost;
                    std::memcpy(best_, is_made_, count);
                    deficits_.keep_as_best();
                    needs_rescue_ = deficits_.need_rescue();
                    has_improved = true;
                }
            }
        } while (!has_improved && !is_done());
        return has_improved;
    }

    template <class Dac>
    void make_best_moves(float* x, const Dac& dac) const
    {
        for (int move = 0; move < moves_.count; ++move) {
            const void* const next = std::memchr(best_ + move, 1, moves_.count - move);
            if (!next)
                return;
            move = static_cast<const uint8_t*>(next) - best_;
            moves_.make(move, x, dac);
        }
    }

    // Finds the best of the allowed moves, and returns its cost.
    template <bool OPPOSITE_EDGES>
    INLINE int32_t choose(int turn, int& move) const
    {
        Mask least = NO_COST + Mask{}, where{}, costs[TILE];
        const auto compare = [&](int v, Mask cost) {
            cost |= (Mask)((Word)((turn - allowed_from_[v]) >> 31) >> 1); // NO_COST if it is tabu
            where = cost < least ? v + Mask{} : where;
            least = cost < least ? cost : least;
        };
        const int count = vectors(moves_.count, LANES);
        int v = 0;
        for (; v + TILE <= count; v += TILE) {
            deficits_.try_moves<OPPOSITE_EDGES, TILE>(v, costs);
            UNROLL
            for (int i = 0; i < TILE; ++i)
                compare(v + i, costs[i]);
        }
        for (; v < count; ++v) {
            deficits_.try_moves<OPPOSITE_EDGES, 1>(v, costs);
            compare(v, costs[0]);
        }
        const int32_t cost = smallest(least);
        move = smallest(least == cost ? where * LANES + lane_numbers() : INT32_MAX + Mask{});
        return cost;
    }

    // While a move stands, it blocks all others that share a step with it.
    INLINE void make(int move, int turn)
    {
        deficits_.make(move);
        is_made_[move] ^= 1;
        if (plan_.effort->pairs > 0) {
            const int32_t change = is_made_[move] ? BLOCKED : -BLOCKED;
            const uint16_t first = moves_.first(move), second = moves_.second(move);
            for (int v = 0, count = vectors(moves_.count, LANES); v < count; ++v) {
                const Halves codes = (Halves)moves_.codes(v);
                const Word shared = (Word)((codes == first) | (codes == second));
                allowed_from_[v] += (shared != 0) & change;
            }
        }
        Mask& allowed_from = allowed_from_[move / LANES];
        const Mask after_tenure = turn + 1 + tenure(turn) + Mask{};
        allowed_from = lane_numbers() == move % LANES ? after_tenure : allowed_from;
    }

    // For how many turns the move of this turn is tabu; see _tenure in tabu_search.py.
    int tenure(int turn) const
    {
        constexpr uint32_t FIXED_POINT_ONE = 1 << 16, GOLDEN_FRACTION = 40503;
        const uint32_t fraction = (turn * GOLDEN_FRACTION) % FIXED_POINT_ONE;
        return settings_.tenure + fraction * settings_.tenure_spread / FIXED_POINT_ONE;
    }

    const Plan& plan_;
    const FlatSettings& settings_;
    Moves moves_;
    Deficits deficits_;
    Buffer<Mask> allowed_from_; // the first turn, for each move
    Buffer<uint8_t> is_made_, best_;
    int turn_;
    int32_t lowest_; // the cost of the best vector so far
    bool needs_rescue_;
};

} // namespace
} // namespace onebitpsk
