// The targets of the passes, with one symbol time in each lane. See relax_descent/aim.py.
#pragma once

#include "setup.h"
#include "phy/regions.h"

namespace onebitpsk {
namespace {

class Aim
{
public:
    struct User {
        const Point* sent[LANES];
        Region region;
        Complex point, price, force, target, error;
        Complex received() const { return target - error; }
    };
    Buffer<User> users;
    Real depth;

    Aim(const Setup& setup, const RelaxOptions& options)
        : users(setup.users),
          setup_(setup),
          options_(options),
          count_(setup.users),
          vector_(count_),
          product_(count_ + TILE)
    {
    }

    // Lanes from `times` on repeat the first.
    void start(const uint8_t* messages, int times)
    {
        depth = all(setup_.depth);
        for (int k = 0; k < count_; ++k) {
            User& user = users[k];
            // The caller has checked the range, but another thread may write to the array.
            for (int lane = 0; lane < LANES; ++lane)
                user.sent[lane] =
                    options_.points +
                    (messages[(lane < times ? lane : 0) * count_ + k] & (options_.order - 1));
            user.region = Region(user.sent);
            vector_[k] = user.point = apex(k);
        }
        weigh();
        for (int k = 0; k < count_; ++k)
            users[k].price = users[k].force = product_[k];
        if (setup_.effort->start_share > 0)
            sweep(setup_.effort->start_share);
        if (!options_.fixed_gain) {
            const Real power = priced([](const User& user) { return user.point; });
            stretch(float(setup_.antennas) * sqrt(2 / max(power, all(TINY))));
        }
        for (int k = 0; k < count_; ++k)
            users[k].target = users[k].error = users[k].point;
    }

    // From the errors that the last pass left, sets those that the next one starts with.
    void next(const Pass& pass, bool relaxing, bool first)
    {
        const Real memory = all(first ? 0 : pass.memory);
        Real lag_along{};
        if (!options_.fixed_gain) {
            const Real scale = 1 / max(priced([](const User& u) { return u.point; }), all(TINY));
            const Real reached = priced([](const User& u) { return u.received(); }) * scale;
            const Real factor = bounded(reached * (1 + pass.push));
            lag_along = memory * priced([](const User& u) { return u.error; }) * scale / factor;
            stretch(factor);
        }
        for (int k = 0; k < count_; ++k) {
            User& user = users[k];
            const Complex lag = fma(-lag_along, user.point, memory * user.error);
            vector_[k] = user.received() - lag;
            user.target = lag;
        }
        if (relaxing) {
            weigh();
            for (int k = 0; k < count_; ++k)
                users[k].force = users[k].price - product_[k];
            sweep(pass.share);
        }
        for (int k = 0; k < count_; ++k) {
            User& user = users[k];
            if (!relaxing)
                user.point = user.point + move_towards(k, vector_[k], pass.share);
            user.error = user.point - vector_[k];
            user.target = user.target + user.point;
        }
    }

    // Sets the depth to what was reached, and tells which lanes have a margin that falls short.
    Mask finish()
    {
        if (!options_.fixed_gain)
            depth *= bounded(priced([](const User& u) { return u.received(); }) /
                             max(priced([](const User& u) { return u.point; }), all(TINY)));
        Mask found{};
        const Real margin = depth * options_.clearance;
        for (int k = 0; k < count_; ++k) {
            if (setup_.gain[k] == 0)
                continue;
            const Complex offset = users[k].received() - apex(k);
            const Real least =
                (setup_.tolerated(k) / setup_.planned(k) - 1) * setup_.apex[k] * margin;
            Real normals[8];
            gather(users[k].sent, offsetof(Point, normals), 2 * options_.edges, normals);
            for (int edge = 0; edge < options_.edges; ++edge)
                found |= dot({ normals[2 * edge], normals[2 * edge + 1] }, offset) < least;
        }
        return found;
    }

    Complex apex(int k) const { return (depth * setup_.apex[k]) * users[k].region.symbol; }

private:
    static constexpr int TILE = 4;

    Real bounded(Real factor) const
    {
        return max(min(factor, all(options_.most_stretch)), all(options_.least_stretch));
    }

    template <class Get>
    Real priced(Get get) const
    {
        Complex sum{};
        for (int k = 0; k < count_; ++k) {
            const Complex value = get(users[k]);
            sum = { fma(users[k].price.re, value.re, sum.re),
                    fma(users[k].price.im, value.im, sum.im) };
        }
        return sum.re + sum.im;
    }

    void stretch(Real factor)
    {
        depth *= factor;
        for (int k = 0; k < count_; ++k) {
            users[k].point = factor * users[k].point;
            users[k].price = factor * users[k].price;
        }
    }

    // product = metric vector
    __attribute__((noinline)) void weigh()
    {
        for (int first = 0; first < count_; first += TILE) {
            const float* rows[TILE];
            for (int i = 0; i < TILE; ++i)
                rows[i] = setup_.metric(first + i < count_ ? first + i : first);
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

    INLINE Complex move_towards(int k, Complex wish, float share) const
    {
        const Complex base = apex(k);
        return all(share) * (base - users[k].point + users[k].region.slide(wish - base));
    }

    // Moves each point towards its best place, and keeps its force and price up to date.
    __attribute__((noinline)) void sweep(float share)
    {
        User* const all_users = users;
        const int count = count_;
        for (int k = 0; k < count; ++k)
            all_users[k].price = all_users[k].price - all_users[k].force;
        for (int k = 0; k < count; ++k) {
            const float* row = setup_.metric(k);
            User& user = all_users[k];
            const Complex wish = fma(all(-1 / (row[2 * k] + TINY)), user.force, user.point);
            const Complex move = move_towards(k, wish, share);
            user.point = user.point + move;
            // The metric is Hermitian, so its column is the conjugate of its row. The next user
            // comes first, as all else waits for it.
            const auto push = [&](int j) {
                const Real re = all(row[2 * j]), im = all(row[2 * j + 1]);
                Complex& force = all_users[j].force;
                force = { fma(im, move.im, fma(re, move.re, force.re)),
                          fma(-im, move.re, fma(re, move.im, force.im)) };
            };
            for (int j = k + 1; j < count; ++j)
                push(j);
            for (int j = 0; j <= k; ++j)
                push(j);
        }
        for (int k = 0; k < count; ++k)
            all_users[k].price = all_users[k].price + all_users[k].force;
    }

    const Setup& setup_;
    const RelaxOptions& options_;
    const int count_;
    Buffer<Complex> vector_, product_;
};

} // namespace
} // namespace onebitpsk
