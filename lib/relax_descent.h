// Relaxation to the box, then descent onto DAC levels. precoders/relax_descent.py states the
// algorithm, and gives the meaning of the names and constants that are used here.
#pragma once

#include "coordinate_search.h"
#include "matrix.h"
#include "symbol_times.h"

namespace onebitpsk {
namespace {

class RelaxDescent
{
public:
    RelaxDescent(const Job& job, const RelaxOptions& options)
        : job_(job),
          options_(options),
          users_(job.users),
          antennas_(job.antennas),
          sectors_(job),
          forward_(job.channel, users_, antennas_, Matrix::PLAIN),
          adjoint_(job.channel, antennas_, users_, Matrix::ADJOINT),
          metric_(options.metric, users_, users_, Matrix::PLAIN),
          search_(job, sectors_),
          symbols_(users_),
          points_(users_),
          received_(users_),
          weighed_(users_),
          force_(users_),
          pull_(users_),
          z_(antennas_),
          x_(antennas_),
          boost_(2 * users_)
    {
    }

    void run()
    {
        SymbolTimes waiting(job_);
        for (size_t times[LANES]; waiting.take(times[0]);) {
            int used = 1;
            while (used < LANES && waiting.take(times[used]))
                ++used;
            for (int lane = 0; lane < LANES; ++lane)
                sectors_.load(times[lane < used ? lane : 0], symbols_, lane);
            relax();
            descend();
            for (int lane = 0; lane < used; ++lane)
                store_lane(x_, lane, job_.levels + 2 * times[lane] * antennas_, antennas_);
        }
    }

private:
    static constexpr float START = 1.5f, PUSH = 0.7f, STEP = 1.5f, TINY = 1e-20f;
    static constexpr float TARGET = 1.15f, ENOUGH = 0.6f, RESCUE_TARGET = 0.85f, BOOST = 0.5f;
    static constexpr float KEPT = 0.6f, ENOUGH_WITH_MOVES = 0.7f;
    static constexpr int MOST_MOVES = 1536, MOVES_A_PASS = 512;

    Real inner(const Complex* a, const Complex* b) const
    {
        Real sum{};
        for (int k = 0; k < users_; ++k)
            sum += dot(a[k], b[k]);
        return sum;
    }

    // Leaves weighed = M r and force = M r - pull. On the way, only later users need their force.
    void slide_points()
    {
        for (int k = 0; k < users_; ++k)
            force_[k] = weighed_[k] - pull_[k];
        for (int k = 0; k < users_; ++k) {
            const float* row = options_.metric + 2 * size_t(k) * users_;
            const Complex apex = (depth_ * options_.gain[k]) * symbols_[k];
            const Complex wish = points_[k] - all(1 / row[2 * k]) * force_[k] - apex;
            const Complex point = apex + symbols_[k] * sectors_.project(conj(symbols_[k]) * wish);
            const Complex move = point - points_[k];
            points_[k] = point;
            // The metric is Hermitian, so its column is the conjugate of its row.
            for (int j = k + 1; j < users_; ++j) {
                const float re = row[2 * j], im = row[2 * j + 1];
                force_[j] = { force_[j].re + re * move.re + im * move.im,
                              force_[j].im + re * move.im - im * move.re };
            }
        }
        metric_.multiply(points_, weighed_);
        for (int k = 0; k < users_; ++k)
            force_[k] = weighed_[k] - pull_[k];
    }

    void stretch(Real factor)
    {
        depth_ *= factor;
        for (int k = 0; k < users_; ++k) {
            points_[k] = factor * points_[k];
            weighed_[k] = factor * weighed_[k];
        }
    }

    // Sets z to next(z, x), and x to the reflection 2 clip(z) - z.
    template <class Next>
    void update_z(Next next)
    {
        Complex *z = z_, *x = x_;
        for (const Complex* end = z + antennas_; z != end; ++z, ++x) {
            const Complex value = next(*z, *x);
            *z = value;
            *x = all(2) * clip(value) - value;
        }
    }

    void relax()
    {
        depth_ = all(1);
        for (int k = 0; k < users_; ++k)
            points_[k] = all(options_.gain[k]) * symbols_[k];
        metric_.multiply(points_, weighed_);
        pull_.clear();
        slide_points();
        Real factor = float(2 * antennas_) / max(inner(points_, weighed_), all(TINY));
        for (int lane = 0; lane < LANES; ++lane)
            factor[lane] = sqrtf(factor[lane]);
        stretch(factor);
        const Real push = PUSH * 2 * antennas_ / depth_;

        adjoint_.multiply(weighed_, x_);
        update_z([](Complex, Complex u) { return all(START) * u; });
        for (int iteration = 0; iteration < options_.iterations; ++iteration) {
            forward_.multiply(x_, received_);
            metric_.multiply(received_, pull_);
            const Real power = max(inner(points_, weighed_), all(TINY));
            const Real best = (push * depth_ + inner(points_, pull_)) / power;
            stretch(min(max(best, all(0.5f)), all(2)));
            slide_points();
            adjoint_.multiply(force_, x_);
            update_z([](Complex z, Complex move) { return z + all(STEP) * (clip(z) - z + move); });
        }
        for (int n = 0; n < antennas_; ++n)
            x_[n] = clip(z_[n]);
    }

    void descend()
    {
        const Real margin = depth_ * sectors_.sine;
        forward_.multiply(x_, received_);
        for (int k = 0; k < users_; ++k) {
            const float gain = options_.gain[k];
            const Real favoured = max(gain * margin - options_.slack, KEPT * gain * margin);
            const Real target = max(TARGET * margin, favoured);
            search_.set_user(k, symbols_[k], received_[k], gain > 0 ? target : Real{});
        }
        for (int pass = 0; pass < options_.passes; ++pass)
            search_.pass<SquaredDeficits>(x_);
        rescue(margin);
    }

    Real worst_deficit() const
    {
        Real worst = LargestDeficit::none();
        for (int j = 0; j < 2 * users_; ++j)
            worst = max(worst, search_.edges[j].deficit);
        return worst;
    }

    void rescue(Real margin)
    {
        Real best = worst_deficit();
        const Real enough = (TARGET - (options_.moves->sign ? ENOUGH_WITH_MOVES : ENOUGH)) * margin;
        if (!any(best > enough))
            return;
        Complex* trial = z_;
        std::memcpy(trial, x_, antennas_ * sizeof(Complex));
        boost_.clear();
        for (int pass = 0; pass < options_.rescue_passes && any(best > enough); ++pass) {
            for (int j = 0; j < 2 * users_; ++j) {
                Real& deficit = search_.edges[j].deficit;
                const Real excess = deficit - (TARGET - RESCUE_TARGET) * margin;
                boost_[j] = positive_part(boost_[j] + BOOST * excess);
                deficit += boost_[j];
            }
            search_.pass<SquaredDeficits>(trial);
            for (int j = 0; j < 2 * users_; ++j)
                search_.edges[j].deficit -= boost_[j];
            const int first = pass * MOVES_A_PASS % MOST_MOVES, left = options_.move_count - first;
            if (left > 0)
                search_.pair_pass(
                    trial, options_.moves + first, left < MOVES_A_PASS ? left : MOVES_A_PASS);
            const Real worst = worst_deficit();
            const Mask better = (best > enough) & (worst < best);
            best = better ? worst : best;
            for (int n = 0; n < antennas_; ++n)
                x_[n] = { better ? trial[n].re : x_[n].re, better ? trial[n].im : x_[n].im };
        }
    }

    const Job& job_;
    const RelaxOptions& options_;
    const int users_, antennas_;
    const Sectors sectors_;
    const Matrix forward_, adjoint_, metric_;
    CoordinateSearch search_;
    Buffer<Complex> symbols_, points_, received_, weighed_, force_, pull_, z_, x_;
    Buffer<Real> boost_;
    Real depth_;
};

void relax_descent(const Job& job, const RelaxOptions& options)
{
    RelaxDescent(job, options).run();
}

} // namespace
} // namespace onebitpsk
