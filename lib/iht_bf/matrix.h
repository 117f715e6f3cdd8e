// A complex matrix that all lanes share, packed for products with a vector in each lane.
#pragma once

#include "simd/lanes.h"

namespace onebitpsk {
namespace {

class Matrix
{
public:
    enum Form { PLAIN, ADJOINT };

    // `values` is row-major: rows x columns if PLAIN, columns x rows if ADJOINT.
    Matrix(const float* values, int rows, int columns, Form form)
        : rows_(rows), columns_(columns), entries_(size_t(rows + TILE - 1) / TILE * TILE * columns)
    {
        const size_t row_step = form == PLAIN ? columns : 1;
        const size_t column_step = form == PLAIN ? 1 : rows;
        const float sign = form == PLAIN ? 1 : -1;
        for (int row = 0; row < rows; ++row) {
            Entry* entry = entries_ + start(row);
            for (int column = 0; column < columns; ++column, entry += TILE) {
                const float* value = values + 2 * (row * row_step + column * column_step);
                const float re = value[0], im = sign * value[1];
                *entry = { re, im - re, im + re };
            }
        }
    }

    // The loop needs every register; inlined, it would share them with its caller and spill.
    __attribute__((noinline)) void multiply(const Complex* vector, Complex* product) const
    {
        for (int first = 0; first < rows_; first += TILE) {
            const Entry* entry = entries_ + start(first);
            Real shared[TILE] = {}, to_im[TILE] = {}, from_re[TILE] = {};
            for (int column = 0; column < columns_; ++column, entry += TILE) {
                const Complex x = vector[column];
                const Real sum = x.re + x.im;
#pragma GCC unroll 4
                for (int i = 0; i < TILE; ++i) {
                    shared[i] += entry[i].re * sum;
                    to_im[i] += entry[i].difference * x.re;
                    from_re[i] += entry[i].sum * x.im;
                }
            }
#pragma GCC unroll 4
            for (int i = 0; i < TILE; ++i)
                if (first + i < rows_)
                    product[first + i] = { shared[i] - from_re[i], shared[i] + to_im[i] };
        }
    }

    // The same for two sets of lanes, which share each reading of an entry. It gives the same bits.
    __attribute__((noinline)) void multiply(const Complex* const (&vectors)[2],
                                            Complex* const (&products)[2]) const
    {
        for (int first = 0; first < rows_; first += TILE) {
            Real shared[2][TILE], to_im[2][TILE], from_re[2][TILE];
            const Entry* tile = entries_ + start(first);
            sum_up<&Entry::re>(tile, vectors, shared, [](const Complex& x) { return x.re + x.im; });
            sum_up<&Entry::difference>(tile, vectors, to_im, [](const Complex& x) { return x.re; });
            sum_up<&Entry::sum>(tile, vectors, from_re, [](const Complex& x) { return x.im; });
            for (int set = 0; set < 2; ++set)
                for (int i = 0; i < TILE && first + i < rows_; ++i)
                    products[set][first + i] = { shared[set][i] - from_re[set][i],
                                                 shared[set][i] + to_im[set][i] };
        }
    }

private:
    // Gauss's form of a complex product takes three multiplications, not four.
    struct Entry {
        float re, difference, sum;
    };

    // The sums of four rows fill twelve of the sixteen registers.
    static constexpr int TILE = 4;

    size_t start(int row) const { return size_t(row / TILE) * TILE * columns_ + row % TILE; }

    // One of the three real products, for the rows of one tile.
    template <float Entry::* FACTOR, class Part>
    __attribute__((always_inline)) void sum_up(const Entry* entry,
                                               const Complex* const (&vectors)[2],
                                               Real (&out)[2][TILE],
                                               Part part) const
    {
        Real sums[2][TILE] = {};
#pragma GCC unroll 4
        for (int column = 0; column < columns_; ++column, entry += TILE) {
            const Real first = part(vectors[0][column]), second = part(vectors[1][column]);
#pragma GCC unroll 4
            for (int i = 0; i < TILE; ++i) {
                sums[0][i] += entry[i].*FACTOR * first;
                sums[1][i] += entry[i].*FACTOR * second;
            }
        }
#pragma GCC unroll 8
        for (int i = 0; i < 2 * TILE; ++i)
            out[i / TILE][i % TILE] = sums[i / TILE][i % TILE];
    }

    int rows_, columns_;
    Buffer<Entry> entries_;
};

} // namespace
} // namespace onebitpsk
