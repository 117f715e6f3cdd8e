// One pass over the DAC branches, giving each the level with the largest margin.
//
// A sector edge's deficit is minus the distance of the user's point from that edge.
#pragma once

#include "sectors.h"

namespace onebitpsk {
namespace {

class BitFlipping
{
public:
    BitFlipping(const Job& job, const Sectors& sectors, bool antenna_selection)
        : job_(job),
          sectors_(sectors),
          antenna_selection_(antenna_selection),
          edges_(2 * job.users),
          columns_(size_t(2) * job.users * job.antennas)
    {
        for (int k = 0; k < job.users; ++k)
            for (int n = 0; n < job.antennas; ++n)
                std::memcpy(columns_ + 2 * (size_t(n) * job.users + k),
                            job.channel + 2 * (size_t(k) * job.antennas + n),
                            2 * sizeof(float));
    }

    void pass(const Complex* symbols, const Complex* received, Complex* x)
    {
        for (int j = 0; j < 2 * job_.users; ++j) {
            const Complex normal = sectors_.normal(symbols[j / 2], j % 2);
            edges_[j] = { normal, Real{} - dot(normal, received[j / 2]), Real{} };
        }
        antenna_selection_ ? visit_branches<true>(x) : visit_branches<false>(x);
    }

private:
    struct Edge {
        Complex normal;
        Real deficit;
        Real column; // the entry of Lambda for the branch that was last visited
    };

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

    template <bool SELECTION>
    __attribute__((noinline)) void visit_branches(Complex* x)
    {
        Real level{};
        for (int n = 0; n < job_.antennas; ++n) {
            const float* gains = columns_ + 2 * size_t(n) * job_.users;
            x[n].re = level = best_level<SELECTION>(try_levels<false>(gains, x[n].re, level));
            x[n].im = level = best_level<SELECTION>(try_levels<true>(gains, x[n].im, level));
        }
    }

    // Switches the previous branch on at its new level and this one off, in one visit to the edges.
    template <bool QUADRATURE>
    __attribute__((always_inline)) Costs try_levels(const float* gains,
                                                    Real old_level,
                                                    Real previous_level)
    {
        Real off[2], plus[2], minus[2];
        for (int side = 0; side < 2; ++side)
            off[side] = plus[side] = minus[side] = all(-HUGE_VALF);
        Edge* edge = edges_;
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
                off[side] = max(off[side], deficit);
                plus[side] = max(plus[side], deficit - column);
                minus[side] = max(minus[side], deficit + column);
            }
        }
        return { max(off[0], off[1]), max(plus[0], plus[1]), max(minus[0], minus[1]) };
    }

    const Job& job_;
    const Sectors& sectors_;
    const bool antenna_selection_;
    Buffer<Edge> edges_;    // two a user
    Buffer<float> columns_; // the channel, transposed
};

} // namespace
} // namespace onebitpsk
