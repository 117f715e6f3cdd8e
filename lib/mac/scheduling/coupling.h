// See mac/scheduling/coupling.py.
#pragma once

#include "phy/arithmetic.h"

#include <map>
#include <utility>

namespace onebitpsk {
namespace {

class SpatialCoupling
{
public:
    using Users = std::vector<Index>;

    Array<double> row_powers;
    Index num_antennas;

    SpatialCoupling(double regularisation, const Array<Complex128>& rows)
        : num_antennas(rows.length(2)),
          regularisation_(regularisation),
          subcarriers_(rows.length(0)),
          users_(rows.length(1)),
          gram_(subcarriers_ * users_ * users_)
    {
        row_powers = zeros({ users_ });
        for (Index s = 0; s < subcarriers_; ++s) {
            const Complex128* matrix = rows.begin() + s * users_ * num_antennas;
            for (Index j = 0; j < users_; ++j) {
                for (Index k = 0; k <= j; ++k) {
                    gram(s, j, k) =
                        vdot(matrix + k * num_antennas, matrix + j * num_antennas, num_antennas);
                    gram(s, k, j) = conj(gram(s, j, k));
                }
                row_powers[j] += gram(s, j, j).real() / subcarriers_;
            }
        }
        std::vector<double> scales;
        for (double& power : row_powers)
            scales.push_back(1 / std::sqrt(power += 1e-100));
        for (Index s = 0; s < subcarriers_; ++s)
            for (Index j = 0; j < users_; ++j)
                for (Index k = 0; k < users_; ++k)
                    gram(s, j, k) =
                        gram(s, j, k) * scales[j] * scales[k] + regularisation * (j == k);
    }

    Array<double> enhancements(const Users& users)
    {
        const Index count = users.size();
        const std::vector<Complex128>& inverses = inverses_for(users);
        const auto result = zeros({ count });
        for (Index s = 0; s < subcarriers_; ++s)
            for (Index k = 0; k < count; ++k)
                result[k] += inverses[(s * count + k) * count + k].real() / subcarriers_;
        return result;
    }

    Array<double> lone_enhancements()
    {
        const auto result = zeros({ users_ });
        for (Index s = 0; s < subcarriers_; ++s)
            for (Index k = 0; k < users_; ++k)
                result[k] += 1 / gram(s, k, k).real() / subcarriers_;
        return result;
    }

    Array<double> after_each_toggle(const Users& users)
    {
        const Index count = users.size();
        const std::vector<Complex128>& inverses = inverses_for(users);
        const auto result = zeros({ users_, users_ });
        for (Index toggled = 0; toggled < users_; ++toggled) {
            double* row = &result[toggled * users_];
            const Index place = std::find(users.begin(), users.end(), toggled) - users.begin();
            for (Index s = 0; s < subcarriers_; ++s) {
                const Complex128* inverse = inverses.data() + s * count * count;
                if (place < count)
                    add_after_leaving(place, users, inverse, row);
                else
                    add_after_joining(toggled, users, s, inverse, row);
            }
        }
        for (double& sum : result)
            sum /= subcarriers_;
        return result;
    }

private:
    static Array<double> zeros(const Shape& shape)
    {
        const auto array = Array<double>::empty(shape);
        std::fill(array.begin(), array.end(), 0);
        return array;
    }

    Complex128& gram(Index s, Index j, Index k) { return gram_[(s * users_ + j) * users_ + k]; }

    static void
    add_after_leaving(Index place, const Users& users, const Complex128* inverse, double* sums)
    {
        const Index count = users.size();
        const Complex128* own = inverse + place * count;
        for (Index k = 0; k < count; ++k)
            if (k != place)
                sums[users[k]] +=
                    inverse[k * count + k].real() - power_of(own[k]) / own[place].real();
    }

    void add_after_joining(
        Index user, const Users& users, Index s, const Complex128* inverse, double* sums)
    {
        const Index count = users.size();
        std::vector<Complex128> weights(count);
        double residual = gram(s, user, user).real();
        for (Index k = 0; k < count; ++k) {
            for (Index i = 0; i < count; ++i)
                weights[k] += multiply(inverse[k * count + i], gram(s, users[i], user));
            residual -= multiply(conj(gram(s, users[k], user)), weights[k]).real();
        }
        residual = std::max(residual, regularisation_);
        for (Index k = 0; k < count; ++k)
            sums[users[k]] += inverse[k * count + k].real() + power_of(weights[k]) / residual;
        sums[user] += 1 / residual;
    }

    // subcarriers x users x users
    const std::vector<Complex128>& inverses_for(const Users& users)
    {
        for (const Index user : users)
            require(0 <= user && user < users_, "there is no such user");
        std::vector<Complex128>& inverses = inverses_[users];
        if (inverses.empty()) {
            const Index count = users.size();
            for (Index s = 0; s < subcarriers_; ++s) {
                for (const Index j : users)
                    for (const Index k : users)
                        inverses.push_back(gram(s, j, k));
                invert(inverses.data() + s * count * count, count);
            }
        }
        return inverses;
    }

    // By Gauss-Jordan elimination. The matrix is positive definite, so it needs no pivoting.
    static void invert(Complex128* matrix, Index size)
    {
        for (Index k = 0; k < size; ++k) {
            Complex128* pivot_row = matrix + k * size;
            const double reciprocal = 1 / pivot_row[k].real();
            pivot_row[k] = 1;
            for (Index i = 0; i < size; ++i)
                pivot_row[i] *= reciprocal;
            for (Complex128* row = matrix; row != matrix + size * size; row += size) {
                if (row == pivot_row)
                    continue;
                const Complex128 factor = std::exchange(row[k], 0);
                for (Index i = 0; i < size; ++i)
                    row[i] -= multiply(factor, pivot_row[i]);
            }
        }
    }

    const double regularisation_;
    const Index subcarriers_, users_;
    std::vector<Complex128> gram_;
    std::map<Users, std::vector<Complex128>> inverses_;
};

} // namespace
} // namespace onebitpsk
