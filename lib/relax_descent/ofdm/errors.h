// The whitened errors on each subcarrier, with a symbol in each lane, and all that happens to them
// between two passes. See passes.py.
#pragma once

#include "basis.h"
#include "phy/regions.h"

namespace onebitpsk {
namespace {

constexpr int SYMBOLS = 2 * LANES; // at a time

class Errors
{
public:
    // subcarriers x users x halves, as pairs. `fed_back` is the part that feedback has added.
    Buffer<Word> errors, fed_back;

    Errors(const Channel& channel, const Bases& bases, const Link& link)
        : errors(2 * size_t(channel.subcarriers) * channel.users, UNSET),
          fed_back(2 * size_t(channel.subcarriers) * channel.users, UNSET),
          channel_(channel),
          bases_(bases),
          link_(link),
          interference_(2 * size_t(channel.subcarriers) * channel.users, UNSET),
          error_(2 * channel.users),
          fed_back_(2 * channel.users),
          moments_(2 * channel.users)
    {
    }

    // Nothing is sent yet, so the errors are the targets. `fed_back` gets a copy, from which the
    // first pass takes zero-forcing.
    void start(const OfdmBatch& batch)
    {
        for (size_t i = 0; i < SYMBOLS; ++i) {
            const size_t symbol = i < batch.symbols ? i : 0; // spare lanes repeat the first
            indices_[i / LANES][i % LANES] =
                batch.indices + symbol * channel_.subcarriers * channel_.users;
            scales_[i / LANES][i % LANES] = batch.scales[symbol];
        }
        interference_.clear();
        for (int s = 0; s < channel_.subcarriers; ++s) {
            error_.clear();
            add_points(bases_.relaxing, s);
            if (batch.sequence.start_ci_step > 0)
                move_interference(bases_.relaxing, s, batch.sequence.start_ci_step);
            put(error_, bases_.relaxing, s, errors);
            put(error_, bases_.relaxing, s, fed_back);
        }
    }

    // From what the last pass left in its basis, to what the next starts with in its own.
    void next(const Pass& pass, const Basis& from, const Basis& to, bool is_first)
    {
        const int count = 2 * channel_.users;
        const Real feedback = all(pass.feedback);
        const Real removed = all(is_first ? 0 : -1); // the start has left its copy there
        for (int s = 0; s < channel_.subcarriers; ++s) {
            const Real unit = all(0x1p-16f / from.units[s].error);
            const Word* const old_errors = errors + size_t(s) * count;
            const Word* const old_fed_back = fed_back + size_t(s) * count;
            for (int i = 0; i < count; ++i) {
                const Complex error = unit * unpacked(old_errors[i]);
                fed_back_[i] = feedback * error;
                error_[i] = fma(removed * unit, unpacked(old_fed_back[i]), error + fed_back_[i]);
            }
            if (&from != &to) {
                change_basis(s, error_);
                change_basis(s, fed_back_);
            }
            if (pass.ci_step > 0)
                move_interference(to, s, pass.ci_step);
            put(error_, to, s, errors);
            put(fed_back_, to, s, fed_back);
        }
    }

    // Sets the errors to what they would be if nothing were sent.
    void reset_to_targets(const Basis& basis)
    {
        const int count = 2 * channel_.users;
        for (int s = 0; s < channel_.subcarriers; ++s) {
            const Real unit = all(0x1p-16f / basis.units[s].error);
            for (int i = 0; i < count; ++i)
                error_[i] = unit * unpacked(fed_back[size_t(s) * count + i]);
            add_points(basis, s);
            put(error_, basis, s, errors);
        }
    }

    // After the last pass. See _error_moments in passes.py.
    __attribute__((noinline)) void measure(const OfdmBatch& batch)
    {
        const int users = channel_.users;
        moments_.clear();
        for (int s = 0; s < channel_.subcarriers; ++s)
            add_moments(bases_.rounding, s);
        for (size_t symbol = 0; symbol < batch.symbols; ++symbol)
            for (int k = 0; k < users; ++k)
                batch.error_moments[symbol * users + k] =
                    moments_[2 * k + symbol / LANES][symbol % LANES] / channel_.subcarriers;
    }

private:
    static INLINE Complex unpacked(Word pair) { return { low_part(pair), high_part(pair) }; }

    static INLINE Complex lane(const Complex& tile, int s)
    {
        const float* const parts = reinterpret_cast<const float*>(&tile) + s % LANES;
        return { all(parts[0]), all(parts[LANES]) };
    }

    INLINE Region region(int s, int k, int half) const
    {
        const Point* sent[LANES];
        UNROLL
        for (int i = 0; i < LANES; ++i)
            sent[i] = point_of(link_, k, indices_[half][i][size_t(s) * channel_.users + k]);
        return Region(sent);
    }

    // Adds the users' points, with their constructive interference, to this subcarrier's error.
    __attribute__((noinline)) void add_points(const Basis& basis, int s)
    {
        const int users = channel_.users;
        const Complex* w = basis.user_columns + s / LANES * triangle(users);
        const Complex* interference = interference_ + 2 * size_t(s) * users;
        for (int k = 0; k < users; w += users - k++, interference += 2) {
            const Complex points[2] = { fma(scales_[0], region(s, k, 0).symbol, interference[0]),
                                        fma(scales_[1], region(s, k, 1).symbol, interference[1]) };
            add(w, s, k, points);
        }
    }

    // Forward substitution undoes the whitening, and gives each user's error as a point.
    INLINE void add_moments(const Basis& basis, int s)
    {
        const int users = channel_.users;
        const Real unit = all(0x1p-16f / basis.units[s].error);
        for (size_t i = 0, first = 2 * size_t(s) * users; i < 2 * size_t(users); ++i)
            error_[i] = unit * (unpacked(errors[first + i]) - unpacked(fed_back[first + i]));
        const Real margins[2] = { scales_[0] * link_.half_distance,
                                  scales_[1] * link_.half_distance };
        const Complex* w = basis.user_columns + s / LANES * triangle(users);
        const Complex* interference = interference_ + 2 * size_t(s) * users;
        for (int k = 0; k < users; w += users - k++, interference += 2) {
            const float diagonal = w->re[s % LANES];
            if (!(diagonal > 1e-20f)) // the user is dropped here
                continue;
            const Real factor = all(-1 / diagonal);
            const Complex misses[2] = { factor * error_[2 * k], factor * error_[2 * k + 1] };
            add(w, s, k, misses);
            UNROLL
            for (int half = 0; half < 2; ++half) {
                const Complex offset = interference[half] + misses[half];
                const Complex harmful = offset - region(s, k, half).constructive_part(offset);
                const Real power = min(squared(harmful) / (margins[half] * margins[half]), all(1));
                moments_[2 * k + half] += power * power;
            }
        }
    }

    // Column k, which starts at `w`, times each half's move.
    INLINE void add(const Complex* w, int s, int k, const Complex* moves)
    {
        for (Complex *e = error_ + 2 * k, *end = error_ + 2 * channel_.users; e != end; e += 2) {
            const Complex entry = lane(*w++, s);
            e[0] = fma(entry, moves[0], e[0]), e[1] = fma(entry, moves[1], e[1]);
        }
    }

    __attribute__((noinline)) void move_interference(const Basis& basis, int s, float ci_step)
    {
        const int users = channel_.users;
        const Complex* w = basis.user_columns + s / LANES * triangle(users);
        Complex* interference = interference_ + 2 * size_t(s) * users;
        for (int k = 0; k < users; w += users - k++, interference += 2) {
            Complex gradients[2] = { zero(), zero() }, moves[2];
            const Complex* e = error_ + 2 * k;
            for (int j = 0; j < users - k; ++j, e += 2) {
                const Complex entry = conj(lane(w[j], s));
                gradients[0] = fma(entry, e[0], gradients[0]),
                gradients[1] = fma(entry, e[1], gradients[1]);
            }
            const Real step =
                all(-basis.inverse_curvatures[size_t(s / LANES) * users + k][s % LANES]);
            UNROLL
            for (int half = 0; half < 2; ++half) {
                const Complex best =
                    region(s, k, half)
                        .constructive_part(fma(step, gradients[half], interference[half]));
                moves[half] = all(ci_step) * (best - interference[half]);
                interference[half] = interference[half] + moves[half];
            }
            add(w, s, k, moves);
        }
    }

    void change_basis(int s, Complex* values) const
    {
        const Complex* const change = bases_.basis_changes + s / LANES * triangle(channel_.users);
        for (int k = channel_.users; k-- > 0;) {
            Complex sums[2] = { zero(), zero() };
            for (int j = 0; j <= k; ++j) {
                const Complex entry = lane(change[triangle(k, j)], s);
                sums[0] = fma(entry, values[2 * j], sums[0]);
                sums[1] = fma(entry, values[2 * j + 1], sums[1]);
            }
            values[2 * k] = sums[0], values[2 * k + 1] = sums[1];
        }
    }

    INLINE void put(const Complex* values, const Basis& basis, int s, Word* to) const
    {
        const int count = 2 * channel_.users;
        const float unit = basis.units[s].error, most = FULL / unit;
        for (int i = 0; i < count; ++i)
            to[size_t(s) * count + i] =
                to_pair(limit(values[i].re, most), limit(values[i].im, most), all(unit));
    }

    const Channel& channel_;
    const Bases& bases_;
    const Link& link_;
    const uint8_t* indices_[2][LANES];
    Real scales_[2];
    Buffer<Complex> interference_;     // constructive, in the units of the points
    Buffer<Complex> error_, fed_back_; // of one subcarrier
    Buffer<Real> moments_;
};

} // namespace
} // namespace onebitpsk
