// The targets of the passes, with one symbol time in each lane. See targets.py.
#pragma once

#include "plan.h"
#include "phy/regions.h"

namespace onebitpsk {
namespace {

class Targets
{
public:
    struct User {
        const Point* sent[LANES];
        Region region;
        Complex point;          // the nominal one plus constructive interference
        Complex power_gradient; // of the power that the points take
        Complex gradient;       // of the objective, while the points move
        Complex target, error;
        Complex received() const { return target - error; }
    };
    Buffer<User> users;
    Real gain;

    Targets(const Plan& plan, const FlatSettings& settings)
        : users(plan.users),
          plan_(plan),
          settings_(settings),
          count_(plan.users),
          vector_(count_),
          product_(count_ + TILE)
    {
    }

    // Lanes from `times` on repeat the first.
    void start(const uint8_t* indices, int times)
    {
        gain = all(plan_.common_gain);
        for (int k = 0; k < count_; ++k) {
            User& user = users[k];
            for (int lane = 0; lane < LANES; ++lane)
                user.sent[lane] =
                    point_of(settings_.link, k, indices[(lane < times ? lane : 0) * count_ + k]);
            user.region = Region(user.sent);
            vector_[k] = user.point = nominal_point(k);
        }
        multiply_inverse_gram();
        for (int k = 0; k < count_; ++k)
            users[k].power_gradient = users[k].gradient = product_[k];
        if (plan_.effort->sequence.start_ci_step > 0)
            move_in_turn(plan_.effort->sequence.start_ci_step);
        if (!settings_.is_gain_fixed)
            scale_gain(float(plan_.antennas) * sqrt(2 / power()));
        for (int k = 0; k < count_; ++k)
            users[k].target = users[k].error = users[k].point;
    }

    // From the errors that the last pass left, sets those that the next one starts with.
    void next(const Pass& pass, bool is_whitened, bool first)
    {
        const Real feedback = all(first ? 0 : pass.feedback);
        Real fed_back_along{};
        if (!settings_.is_gain_fixed) {
            const Real scale = 1 / power();
            const Real reached = reached_power() * scale;
            const Real factor = bounded(reached * (1 + pass.gain_push));
            fed_back_along = feedback * missed_power() * scale / factor;
            scale_gain(factor);
        }
        for (int k = 0; k < count_; ++k) {
            User& user = users[k];
            const Complex fed_back = fma(-fed_back_along, user.point, feedback * user.error);
            vector_[k] = user.received() - fed_back;
            user.target = fed_back;
        }
        if (is_whitened) {
            multiply_inverse_gram();
            for (int k = 0; k < count_; ++k)
                users[k].gradient = users[k].power_gradient - product_[k];
            move_in_turn(pass.ci_step);
        }
        for (int k = 0; k < count_; ++k) {
            User& user = users[k];
            if (!is_whitened)
                user.point = user.point + move_towards(k, vector_[k], pass.ci_step);
            user.error = user.point - vector_[k];
            user.target = user.target + user.point;
        }
    }

    // Sets the gain to what was reached, and tells which lanes have a margin that falls short.
    Mask finish()
    {
        if (!settings_.is_gain_fixed)
            gain *= bounded(reached_power() / power());
        Mask found{};
        const Real margin = gain * settings_.link.half_distance;
        for (int k = 0; k < count_; ++k) {
            if (plan_.relative_gain[k] == 0)
                continue;
            const Complex offset = users[k].received() - nominal_point(k);
            const Real least =
                (plan_.tolerated(k) / plan_.planned(k) - 1) * plan_.amplitude[k] * margin;
            Real normals[8];
            gather(users[k].sent, offsetof(Point, normals), 2 * settings_.link.edges, normals);
            for (int edge = 0; edge < settings_.link.edges; ++edge)
                found |= dot({ normals[2 * edge], normals[2 * edge + 1] }, offset) < least;
        }
        return found;
    }

    Complex nominal_point(int k) const
    {
        return (gain * plan_.amplitude[k]) * users[k].region.symbol;
    }

private:
    static constexpr int TILE = 4;

    Real bounded(Real factor) const
    {
        return max(min(factor, all(settings_.max_gain_change)), all(settings_.min_gain_change));
    }

    template <class Get>
    Real along_power_gradient(Get get) const
    {
        Complex sum{};
        for (int k = 0; k < count_; ++k) {
            const Complex value = get(users[k]);
            sum = { fma(users[k].power_gradient.re, value.re, sum.re),
                    fma(users[k].power_gradient.im, value.im, sum.im) };
        }
        return sum.re + sum.im;
    }

    // The power that the points take, and the two parts of it that were reached and missed.
    Real power() const
    {
        return max(along_power_gradient([](const User& user) { return user.point; }), all(TINY));
    }
    Real reached_power() const
    {
        return along_power_gradient([](const User& user) { return user.received(); });
    }
    Real missed_power() const
    {
        return along_power_gradient([](const User& user) { return user.error; });
    }

    void scale_gain(Real factor)
    {
        gain *= factor;
        for (int k = 0; k < count_; ++k) {
            users[k].point = factor * users[k].point;
            users[k].power_gradient = factor * users[k].power_gradient;
        }
    }

    // product = M vector
    __attribute__((noinline)) void multiply_inverse_gram()
    {
        for (int first = 0; first < count_; first += TILE) {
            const float* rows[TILE];
            for (int i = 0; i < TILE; ++i)
                rows[i] = plan_.inverse_gram(first + i < count_ ? first + i : first);
            Complex sums[TILE] = {};
            for (int j = 0; j < count_; ++j) {
                UNROLL
                for (int i = 0; i < TILE; ++i)
                    sums[i] =
                        fma({ all(rows[i][2 * j]), all(rows[i][2 * j + 1]) }, vector_[j], sums[i]);
            }
            UNROLL
            for (int i = 0; i < TILE; ++i)
                product_[first + i] = sums[i];
        }
    }

    INLINE Complex move_towards(int k, Complex wanted, float ci_step) const
    {
        const Complex base = nominal_point(k);
        return all(ci_step) *
               (base - users[k].point + users[k].region.constructive_part(wanted - base));
    }

    // Moves each point towards its best place, and keeps both gradients up to date.
    __attribute__((noinline)) void move_in_turn(float ci_step)
    {
        User* const all_users = users;
        const int count = count_;
        for (int k = 0; k < count; ++k)
            all_users[k].power_gradient = all_users[k].power_gradient - all_users[k].gradient;
        for (int k = 0; k < count; ++k) {
            const float* row = plan_.inverse_gram(k);
            User& user = all_users[k];
            const Complex wanted = fma(all(-1 / (row[2 * k] + TINY)), user.gradient, user.point);
            const Complex move = move_towards(k, wanted, ci_step);
            user.point = user.point + move;
            // The matrix is Hermitian, so its column is the conjugate of its row. The next user
            // comes first, as all else waits for it.
            const auto push = [&](int j) {
                const Real re = all(row[2 * j]), im = all(row[2 * j + 1]);
                Complex& gradient = all_users[j].gradient;
                gradient = { fma(im, move.im, fma(re, move.re, gradient.re)),
                             fma(-im, move.re, fma(re, move.im, gradient.im)) };
            };
            for (int j = k + 1; j < count; ++j)
                push(j);
            for (int j = 0; j <= k; ++j)
                push(j);
        }
        for (int k = 0; k < count; ++k)
            all_users[k].power_gradient = all_users[k].power_gradient + all_users[k].gradient;
    }

    const Plan& plan_;
    const FlatSettings& settings_;
    const int count_;
    Buffer<Complex> vector_, product_;
};

} // namespace
} // namespace onebitpsk
