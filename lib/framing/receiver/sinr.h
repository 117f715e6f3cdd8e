// See framing/receiver/sinr.py.
#pragma once

#include "phy/modulation.h"

namespace onebitpsk {
namespace {

double mean_level_cosine(const Array<Complex64>& symbols, py::handle kind)
{
    const Modulation& modulation = Modulation::of(kind);
    std::vector<float> errors(2 * symbols.size() + 1);
    Index count = 0;
    for (const Complex64 symbol : symbols) {
        const Complex64 inner(modulation.inner_components[modulation.detect(symbol)]);
        errors[count] = symbol.real() - inner.real();
        count += inner.real() != 0;
        errors[count] = symbol.imag() - inner.imag();
        count += inner.imag() != 0;
    }
    const float frequency = M_PI / modulation.half_distance;
    double sum = 0;
    for (Index i = 0; i < count; ++i)
        sum += std::cos(errors[i] * frequency);
    return sum / std::max<Index>(count, 1);
}

// The cosine of `order` times a symbol's angle is the real part of that power of its direction.
double mean_sector_cosine(const Array<Complex64>& symbols, py::handle kind)
{
    const Modulation& modulation = Modulation::of(kind);
    const Index count = symbols.size();
    std::vector<double> cosines(count); // of twice the angle, and then of four times, and so on
    for (Index n = 0; n < count; ++n) {
        const double real = symbols[n].real(), imag = symbols[n].imag();
        cosines[n] = 1 - 2 * imag * imag / (real * real + imag * imag + 1e-300);
    }
    for (int bit = 1; bit < modulation.bits; ++bit)
        for (double& cosine : cosines)
            cosine = 2 * cosine * cosine - 1;
    double sum = 0;
    for (const double cosine : cosines)
        sum += cosine;
    const double sign = std::cos(modulation.order * std::arg(modulation.points[0])); // -1 for 4-QAM
    return sign * sum / std::max<Index>(count, 1);
}

Array<float> sector_margins(const Array<Complex64>& symbols, py::handle kind)
{
    const Modulation& modulation = Modulation::of(kind);
    const float sine = modulation.half_distance, cosine = std::sqrt(1 - sine * sine);
    const auto margins = Array<float>::empty({ 2 * symbols.size() });
    for (Index n = 0; n < symbols.size(); ++n) {
        const Complex64 decision(modulation.points[modulation.detect(symbols[n])]);
        const Complex64 on_real_axis = multiply(symbols[n], conj(decision));
        margins[n] = sine * on_real_axis.real() - cosine * on_real_axis.imag();
        margins[symbols.size() + n] = sine * on_real_axis.real() + cosine * on_real_axis.imag();
    }
    return margins;
}

} // namespace
} // namespace onebitpsk
