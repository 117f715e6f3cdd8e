// See framing/receiver/decision_sums.py.
#pragma once

#include "phy/modulation.h"

namespace onebitpsk {
namespace {

struct GainSums {
    double error_energy = 0, reference_energy = 0, correlation = 0;

    void add(Complex128 symbol, const Modulation& modulation, int index)
    {
        const Complex128 error = symbol - modulation.points[index];
        const Complex128 reference = modulation.inner_components[index];
        error_energy += power_of(error);
        reference_energy += power_of(reference);
        correlation += reference.real() * error.real() + reference.imag() * error.imag();
    }

    auto as_tuple() const { return std::tuple(error_energy, reference_energy, correlation); }
};

Complex128 product_with_point(Complex128 symbol, Complex128 point, double limit)
{
    const Complex128 limited(std::min(std::max(symbol.real(), -limit), limit),
                             std::min(std::max(symbol.imag(), -limit), limit));
    return multiply(limited, conj(point));
}

template <class Value>
Array<Value> as_array(const std::vector<Value>& values)
{
    const auto array = Array<Value>::empty({ Index(values.size()) });
    std::copy(values.begin(), values.end(), array.begin());
    return array;
}

auto gain_sums(const Array<Complex128>& symbols, const Array<uint8_t>& indices, py::handle kind)
{
    const Modulation& modulation = Modulation::of(kind);
    require(indices.size() == symbols.size(), "each symbol needs an index");
    GainSums sums;
    for (Index n = 0; n < symbols.size(); ++n)
        sums.add(symbols[n], modulation, indices[n] & (modulation.order - 1));
    return sums.as_tuple();
}

auto decision_sums(const Array<Complex128>& symbols, py::handle kind, double limit)
{
    const Modulation& modulation = Modulation::of(kind);
    const bool is_ofdm = symbols.shape().size() == 2;
    const Index subcarriers = is_ofdm ? symbols.length(1) : 1;
    std::vector<Complex128> correlations(subcarriers);
    std::vector<double> energies(subcarriers);
    GainSums sums;
    Complex128 total = 0;
    double real_squares = 0, imag_squares = 0, cross_products = 0;
    for (const Complex128* row = symbols.begin(); row != symbols.end(); row += subcarriers)
        for (Index s = 0; s < subcarriers; ++s) {
            const int index = modulation.detect(row[s]);
            const Complex128 point = modulation.points[index];
            const Complex128 product = product_with_point(row[s], point, limit);
            sums.add(row[s], modulation, index);
            total += product;
            real_squares += product.real() * product.real();
            imag_squares += product.imag() * product.imag();
            cross_products += product.real() * product.imag();
            correlations[s] += product;
            energies[s] += power_of(point);
        }
    const double phase = std::arg(total);
    const double scatter = imag_squares - 2 * phase * cross_products + phase * phase * real_squares;
    py::object by_subcarrier = py::none();
    if (is_ofdm)
        by_subcarrier = py::make_tuple(as_array(correlations), as_array(energies));
    return std::tuple(sums.as_tuple(), total, std::max(scatter, 0.0), by_subcarrier);
}

} // namespace
} // namespace onebitpsk
