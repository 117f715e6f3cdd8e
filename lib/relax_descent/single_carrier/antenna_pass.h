// x_n = project(growth x_n + step downhill_n) and e -= h_n (change of x_n), antenna by antenna.
//
// WidePass has a symbol time in each lane. SinglePass works on one time, with antennas and users in
// the lanes. Their sums are exact and their floats take the same steps, so they give the same bits.
// A START pass sends `step` times zero-forcing, from x = 0.
#pragma once

#include "directions.h"

namespace onebitpsk {
namespace {

constexpr int GROUPS = 2; // of lanes, so that one computes while the other waits for a result

class WidePass
{
public:
    // The index is GROUPS times the antenna or user, plus the group.
    Buffer<Complex> x;
    Buffer<Word[2]> error;

    explicit WidePass(const Plan& plan)
        : x(size_t(plan.blocks) * BLOCK * GROUPS),
          error(GROUPS * plan.users),
          plan_(plan),
          x_pairs_(size_t(plan.blocks) * BLOCK * GROUPS),
          error_pairs_(GROUPS * plan.users)
    {
    }

    template <bool START, class Project>
    __attribute__((noinline)) void
    run(const Directions& directions, float step, float growth, Project project)
    {
        const int users = plan_.users;
        const size_t stride = size_t(plan_.user_blocks) * LANES;
        Word(*const errors)[2] = error;
        Word *const pairs = error_pairs_, *const level_pairs = x_pairs_;
        Complex* const levels = x;
        const Real unit = all(plan_.level_unit);
        for (int i = 0; i < GROUPS * users; ++i)
            pairs[i] = high_halves(errors[i][0], errors[i][1]);

        for (int b = 0; b < plan_.blocks; ++b) {
            const Steering& steering = directions.steering[b];
            const Real& factor = START ? steering.length : steering.factor;
            const auto* g = reinterpret_cast<const uint32_t*>(directions.pairs + size_t(b) * users);
            Complex changes[BLOCK][GROUPS];
            Word moves[BLOCK][GROUPS];
            UNROLL
            for (int first = 0; first < BLOCK; first += 2) {
                Word sums[4][GROUPS] = {};
                for (int k = 0; k < users; ++k) {
                    UNROLL
                    for (int i = 0; i < 4 * GROUPS; ++i)
                        add_madd(sums[i / GROUPS][i % GROUPS],
                                 repeat(g[k * LANES + 2 * first + i / GROUPS]),
                                 pairs[k * GROUPS + i % GROUPS]);
                }
                UNROLL
                for (int i = 0; i < 2 * GROUPS; ++i) {
                    const int a = first + i / GROUPS, group = i % GROUPS;
                    const int index = (b * BLOCK + a) * GROUPS + group;
                    const Real scale = lane(factor, 2 * a);
                    Complex downhill = { scale * to_real(sums[i / GROUPS * 2][group]),
                                         scale * to_real(sums[i / GROUPS * 2 + 1][group]) };
                    UNROLL
                    for (int earlier = 0; earlier < (START ? 0 : a); ++earlier) {
                        const Real* c = steering.coupling[earlier];
                        const Complex change = changes[earlier][group];
                        downhill =
                            fma(change.re, { lane(c[0], 2 * a), lane(c[0], 2 * a + 1) }, downhill);
                        downhill =
                            fma(change.im, { lane(c[1], 2 * a), lane(c[1], 2 * a + 1) }, downhill);
                    }
                    const Complex old = START ? Complex{ Real{}, Real{} } : levels[index];
                    const Complex level = project(
                        START ? all(step) * downhill : fma(all(step), downhill, all(growth) * old));
                    const Word pair = to_pair(level.re, level.im, unit);
                    changes[a][group] = level - old;
                    moves[a][group] = minus_halves(START ? Word{} : level_pairs[index], pair);
                    levels[index] = level;
                    level_pairs[index] = pair;
                }
            }

            const auto* h = reinterpret_cast<const uint32_t*>(&*plan_.effects) + b * BLOCK * stride;
            for (int k = 0; k < users; ++k, h += 2) {
                Word sums[GROUPS][2];
                UNROLL
                for (int i = 0; i < 2 * GROUPS; ++i)
                    sums[i / 2][i % 2] = errors[k * GROUPS + i / 2][i % 2];
                UNROLL
                for (int i = 0; i < 2 * BLOCK; ++i) {
                    const Word entry = repeat(h[i / 2 * stride + i % 2]);
                    UNROLL
                    for (int group = 0; group < GROUPS; ++group)
                        add_madd(sums[group][i % 2], entry, moves[i / 2][group]);
                }
                UNROLL
                for (int group = 0; group < GROUPS; ++group) {
                    errors[k * GROUPS + group][0] = sums[group][0];
                    errors[k * GROUPS + group][1] = sums[group][1];
                    if (!START)
                        pairs[k * GROUPS + group] = high_halves(sums[group][0], sums[group][1]);
                }
            }
        }
    }

private:
    static Real lane(const Real& vector, int index)
    {
        return all(reinterpret_cast<const float*>(&vector)[index]);
    }

    const Plan& plan_;
    Buffer<Word> x_pairs_, error_pairs_; // the latter are the errors' high halves
};

class SinglePass
{
public:
    Buffer<Real> x;     // interleaved
    Buffer<Word> error; // interleaved

    explicit SinglePass(const Plan& plan)
        : x(plan.blocks), error(plan.user_blocks), plan_(plan), error_pairs_(plan.user_blocks)
    {
    }

    template <bool START, class Project>
    __attribute__((noinline)) void
    run(const Directions& directions, float step, float growth, Project project)
    {
        const int users = plan_.users, count = plan_.user_blocks;
        Word *const errors = error, *const pairs = error_pairs_;
        const auto paired = [](Word parts) {
            return high_halves(parts, (Word)swapped((Real)parts));
        };
        const auto level_pairs = [unit = all(plan_.level_unit)](Real levels) {
            return to_pair(levels, swapped(levels), unit);
        };
        for (int v = 0; v < count; ++v)
            pairs[v] = paired(errors[v]);

        for (int b = 0; b < plan_.blocks; ++b) {
            const Steering& steering = directions.steering[b];
            const Word* g = directions.pairs + size_t(b) * users;
            Word sum{};
#pragma GCC unroll 4
            for (int k = 0; k < users; ++k)
                sum += madd(g[k], repeat(reinterpret_cast<const uint32_t*>(pairs)[2 * k]));
            Real downhill = (START ? steering.length : steering.factor) * to_real(sum);
            const Real old = START ? Real{} : x[b], grown = all(growth) * old;
            Real levels = project(START ? all(step) * downhill : fma(all(step), downhill, grown));
            UNROLL
            for (int a = 0; a < (START ? 0 : BLOCK - 1); ++a) { // antenna a is now settled
                const Real change = levels - old;
                downhill = fma(all(change[2 * a]), steering.coupling[a][0], downhill);
                downhill = fma(all(change[2 * a + 1]), steering.coupling[a][1], downhill);
                levels = project(fma(all(step), downhill, grown));
            }
            x[b] = levels;

            const Word moves = minus_halves(level_pairs(old), level_pairs(levels));
            const Word* h = plan_.effects + size_t(b) * BLOCK * count;
            for (int v = 0; v < count; ++v) {
                Word parts = errors[v];
                UNROLL
                for (int a = 0; a < BLOCK; ++a)
                    parts += madd(h[a * count + v], repeat(moves[2 * a]));
                errors[v] = parts;
                if (!START)
                    pairs[v] = paired(parts);
            }
        }
    }

private:
    const Plan& plan_;
    Buffer<Word> error_pairs_;
};

} // namespace
} // namespace onebitpsk
