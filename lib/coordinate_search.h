// Passes over the DAC branches, giving each the level that costs least.
//
// A sector edge's deficit is a target less the distance of the user's point from that edge. Bit
// flipping minimises the largest deficit, and descent the sum of the squared positive ones.
#pragma once

#include "kernel.h"
#include "lanes.h"
#include "sectors.h"

namespace onebitpsk {
namespace {

struct LargestDeficit {
    static Real none() { return all(-HUGE_VALF); }
    static Real add(Real cost, Real deficit) { return max(cost, deficit); }
    static Real join(Real a, Real b) { return max(a, b); }
};

struct SquaredDeficits {
    static Real none() { return Real{}; }
    static Real add(Real cost, Real deficit)
    {
        const Real lack = positive_part(deficit);
        return cost + lack * lack;
    }
    static Real join(Real a, Real b) { return a + b; }
};

class CoordinateSearch
{
public:
    struct Edge {
        Complex normal;
        Real deficit;
        Real column; // the entry of Lambda for the branch that was last visited
    };
    Buffer<Edge> edges; // two a user

    CoordinateSearch(const Job& job, const Sectors& sectors)
        : edges(2 * job.users),
          job_(job),
          sectors_(sectors),
          columns_(size_t(2) * job.users * job.antennas),
          pair_gains_(2 * job.users)
    {
        for (int k = 0; k < job.users; ++k)
            for (int n = 0; n < job.antennas; ++n)
                std::memcpy(columns_ + 2 * (size_t(n) * job.users + k),
                            job.channel + 2 * (size_t(k) * job.antennas + n),
                            2 * sizeof(float));
    }

    void set_user(int k, Complex symbol, Complex received, Real target)
    {
        for (int side = 0; side < 2; ++side) {
            const Complex normal = sectors_.normal(symbol, side);
            edges[2 * k + side] = { normal, target - dot(normal, received), Real{} };
        }
    }

    template <class Cost>
    void pass(Complex* x)
    {
        job_.antenna_selection ? visit_branches<Cost, true>(x) : visit_branches<Cost, false>(x);
    }

    // Makes each move, up or down, where that lowers the squared deficits and x stays legal.
    __attribute__((noinline)) void pair_pass(Complex* x, const Move* moves, int count)
    {
        const float size = job_.antenna_selection ? 1 : 2;
        const auto branch = [x](int i) -> Real& { return i % 2 ? x[i / 2].im : x[i / 2].re; };
        Real chosen{};
        for (const Move* move = moves; move != moves + count && move->sign; ++move) {
            const float sign = move->sign;
            pair_gains_.clear();
            add_gains(move->first, size);
            add_gains(move->second, size * sign);
            const Costs costs = try_levels<SquaredDeficits, false>(pair_gains_, Real{}, chosen);
            const Real one = branch(move->first), other = sign * branch(move->second);
            const Real up = max(one, other) < 1 ? costs.up : all(HUGE_VALF);
            const Real down = min(one, other) > -1 ? costs.down : all(HUGE_VALF);
            chosen = best_level<true>({ costs.off, up, down });
            branch(move->first) += size * chosen;
            branch(move->second) += size * sign * chosen;
        }
        switch_on(chosen);
    }

private:
    struct Costs {
        Real off, up, down;
    };

    template <bool SELECTION>
    static Real best_level(Costs costs)
    {
        const Real level = costs.up <= costs.down ? all(1) : all(-1);
        if (!SELECTION)
            return level;
        return costs.off <= min(costs.up, costs.down) ? Real{} : level;
    }

    void add_gains(int branch, float factor)
    {
        const float* gains = columns_ + 2 * size_t(branch / 2) * job_.users;
        const float re = branch % 2 ? 0 : factor, im = factor - re;
        for (int i = 0; i < 2 * job_.users; i += 2) {
            pair_gains_[i] += re * gains[i] - im * gains[i + 1];
            pair_gains_[i + 1] += re * gains[i + 1] + im * gains[i];
        }
    }

    // Gives the branch that was last visited its level.
    void switch_on(Real level)
    {
        for (int j = 0; j < 2 * job_.users; ++j)
            edges[j].deficit -= level * edges[j].column;
    }

    template <class Cost, bool SELECTION>
    __attribute__((noinline)) void visit_branches(Complex* x)
    {
        Real level{};
        for (int n = 0; n < job_.antennas; ++n) {
            const float* gains = columns_ + 2 * size_t(n) * job_.users;
            x[n].re = level = best_level<SELECTION>(try_levels<Cost, false>(gains, x[n].re, level));
            x[n].im = level = best_level<SELECTION>(try_levels<Cost, true>(gains, x[n].im, level));
        }
        switch_on(level);
    }

    // Switches the previous branch on at its new level and this one off, in one visit to the edges.
    template <class Cost, bool QUADRATURE>
    __attribute__((always_inline)) Costs
    try_levels(const float* gains, Real old_level, Real previous_level)
    {
        Real off[2], plus[2], minus[2];
        for (int side = 0; side < 2; ++side)
            off[side] = plus[side] = minus[side] = Cost::none();
        Edge* edge = edges;
        for (const float* end = gains + 2 * job_.users; gains != end; gains += 2) {
            const Real re = all(gains[0]), im = all(gains[1]);
#pragma GCC unroll 2
            for (int side = 0; side < 2; ++side, ++edge) {
                const Complex normal = edge->normal;
                const Real column =
                    QUADRATURE ? normal.im * re - normal.re * im : normal.re * re + normal.im * im;
                const Real deficit =
                    edge->deficit - previous_level * edge->column + old_level * column;
                edge->deficit = deficit;
                edge->column = column;
                off[side] = Cost::add(off[side], deficit);
                plus[side] = Cost::add(plus[side], deficit - column);
                minus[side] = Cost::add(minus[side], deficit + column);
            }
        }
        return { Cost::join(off[0], off[1]),
                 Cost::join(plus[0], plus[1]),
                 Cost::join(minus[0], minus[1]) };
    }

    const Job& job_;
    const Sectors& sectors_;
    Buffer<float> columns_; // the channel, transposed
    Buffer<float> pair_gains_;
};

} // namespace
} // namespace onebitpsk
