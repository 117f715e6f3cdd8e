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
          columns_(size_t(2) * job.users * job.antennas)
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

private:
    template <class Cost, bool SELECTION>
    __attribute__((noinline)) void visit_branches(Complex* x)
    {
        Real level{};
        for (int n = 0; n < job_.antennas; ++n) {
            const float* gains = columns_ + 2 * size_t(n) * job_.users;
            x[n].re = level = choose<Cost, SELECTION, false>(gains, x[n].re, level);
            x[n].im = level = choose<Cost, SELECTION, true>(gains, x[n].im, level);
        }
        for (int j = 0; j < 2 * job_.users; ++j)
            edges[j].deficit -= level * edges[j].column;
    }

    // Switches the previous branch on at its new level and this one off, in one visit to the edges.
    template <class Cost, bool SELECTION, bool QUADRATURE>
    Real choose(const float* gains, Real old_level, Real previous_level)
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
        const Real up = Cost::join(plus[0], plus[1]), down = Cost::join(minus[0], minus[1]);
        const Real level = up <= down ? all(1) : all(-1);
        if (!SELECTION)
            return level;
        return Cost::join(off[0], off[1]) <= min(up, down) ? Real{} : level;
    }

    const Job& job_;
    const Sectors& sectors_;
    Buffer<float> columns_; // the channel, transposed
};

} // namespace
} // namespace onebitpsk
