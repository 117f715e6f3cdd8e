// What the users still lack on each subcarrier, with a symbol in each lane, and the slides of their
// points between two passes. See precoders/ofdm/passes.py.
#pragma once

#include "basis.h"
#include "phy/regions.h"

namespace onebitpsk {
namespace {

constexpr int SYMBOLS = 2 * LANES; // at a time

class Errors
{
public:
    // subcarriers x users x halves, as pairs. `lags` is the part of the errors that memory added.
    Buffer<Word> errors, lags;

    Errors(const Band& band, const Bases& bases, const OfdmPlan& plan)
        : errors(2 * size_t(band.subcarriers) * band.users, UNSET),
          lags(2 * size_t(band.subcarriers) * band.users, UNSET),
          band_(band),
          bases_(bases),
          plan_(plan),
          slides_(2 * size_t(band.subcarriers) * band.users, UNSET),
          error_(2 * band.users),
          lag_(2 * band.users)
    {
    }

    // Nothing is sent yet, so the errors are the goals. `lags` gets a copy, to be pulled by.
    void start(const uint8_t* messages, int symbols)
    {
        const int users = band_.users;
        // Symbols beyond the last repeat the first.
        for (int i = 0; i < SYMBOLS; ++i)
            messages_[i / LANES][i % LANES] =
                messages + size_t(i < symbols ? i : 0) * band_.subcarriers * users;
        slides_.clear();
        for (int s = 0; s < band_.subcarriers; ++s) {
            error_.clear();
            const Complex* w = bases_.relaxing.columns + s / LANES * triangle(users);
            for (int k = 0; k < users; w += users - k++) {
                const Complex points[2] = { region(s, k, 0).symbol, region(s, k, 1).symbol };
                add(w, s, k, points);
            }
            if (plan_.effort.start_share > 0)
                slide(bases_.relaxing, s, plan_.effort.start_share);
            put(error_, bases_.relaxing, s, errors);
            put(error_, bases_.relaxing, s, lags);
        }
    }

    // From what the last pass left in its basis, to what the next starts with in its own.
    void aim(const Pass& pass, const Basis& from, const Basis& to, bool first)
    {
        const int count = 2 * band_.users;
        const Real memory = all(first ? 0 : pass.memory), kept = all(first ? 0 : 1);
        for (int s = 0; s < band_.subcarriers; ++s) {
            const Real scale = all(0x1p-16f / from.units[s].error);
            const Word *error = errors + size_t(s) * count, *lag = lags + size_t(s) * count;
            for (int i = 0; i < count; ++i) {
                const Complex e = scale * Complex{ low_part(error[i]), high_part(error[i]) };
                lag_[i] = memory * e;
                error_[i] =
                    fma(-kept * scale, { low_part(lag[i]), high_part(lag[i]) }, e + lag_[i]);
            }
            if (&from != &to)
                change_basis(s, error_), change_basis(s, lag_);
            if (pass.share > 0)
                slide(to, s, pass.share);
            put(error_, to, s, errors);
            put(lag_, to, s, lags);
        }
    }

private:
    static INLINE Complex lane(const Complex& tile, int s)
    {
        const float* const parts = reinterpret_cast<const float*>(&tile) + s % LANES;
        return { all(parts[0]), all(parts[LANES]) };
    }

    INLINE Region region(int s, int k, int half) const
    {
        const Point* sent[LANES];
        // The caller has checked the range, but another thread may write to the array.
        UNROLL
        for (int i = 0; i < LANES; ++i)
            sent[i] = plan_.points +
                      (messages_[half][i][size_t(s) * band_.users + k] & (plan_.order - 1));
        return Region(sent);
    }

    // Column k, which starts at `w`, times each half's move.
    INLINE void add(const Complex* w, int s, int k, const Complex* moves)
    {
        for (Complex *e = error_ + 2 * k, *end = error_ + 2 * band_.users; e != end; e += 2) {
            const Complex entry = lane(*w++, s);
            e[0] = fma(entry, moves[0], e[0]), e[1] = fma(entry, moves[1], e[1]);
        }
    }

    __attribute__((noinline)) void slide(const Basis& basis, int s, float share)
    {
        const int users = band_.users;
        const Complex* w = basis.columns + s / LANES * triangle(users);
        Complex* slides = slides_ + 2 * size_t(s) * users;
        for (int k = 0; k < users; w += users - k++, slides += 2) {
            Complex forces[2] = { zero(), zero() }, moves[2];
            const Complex* e = error_ + 2 * k;
            for (int j = 0; j < users - k; ++j, e += 2) {
                const Complex entry = conj(lane(w[j], s));
                forces[0] = fma(entry, e[0], forces[0]), forces[1] = fma(entry, e[1], forces[1]);
            }
            const Real ease = all(-basis.ease[size_t(s / LANES) * users + k][s % LANES]);
            UNROLL
            for (int half = 0; half < 2; ++half) {
                const Complex best =
                    region(s, k, half).slide(fma(ease, forces[half], slides[half]));
                moves[half] = all(share) * (best - slides[half]);
                slides[half] = slides[half] + moves[half];
            }
            add(w, s, k, moves);
        }
    }

    void change_basis(int s, Complex* values) const
    {
        const Complex* const passage = bases_.passages + s / LANES * triangle(band_.users);
        for (int k = band_.users; k-- > 0;) {
            Complex sums[2] = { zero(), zero() };
            for (int j = 0; j <= k; ++j) {
                const Complex entry = lane(passage[triangle(k, j)], s);
                sums[0] = fma(entry, values[2 * j], sums[0]);
                sums[1] = fma(entry, values[2 * j + 1], sums[1]);
            }
            values[2 * k] = sums[0], values[2 * k + 1] = sums[1];
        }
    }

    INLINE void put(const Complex* values, const Basis& basis, int s, Word* to) const
    {
        const int count = 2 * band_.users;
        const float unit = basis.units[s].error, most = FULL / unit;
        for (int i = 0; i < count; ++i)
            to[size_t(s) * count + i] =
                to_pair(limit(values[i].re, most), limit(values[i].im, most), all(unit));
    }

    const Band& band_;
    const Bases& bases_;
    const OfdmPlan& plan_;
    const uint8_t* messages_[2][LANES];
    Buffer<Complex> slides_;
    Buffer<Complex> error_, lag_; // of one subcarrier
};

} // namespace
} // namespace onebitpsk
