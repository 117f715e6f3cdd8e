// The tables of a Modulation, and its decisions. See phy/psk.py and phy/qam.py.
#pragma once

#include "arithmetic.h"

#include <map>

namespace onebitpsk {
namespace {

class Modulation
{
public:
    int order, bits;
    double half_distance;
    std::vector<Complex128> points, inner_components;

    // The tables of each kind and order are read only once.
    static const Modulation& of(py::handle modulation)
    {
        static std::map<std::pair<std::string, int>, Modulation> known;
        const std::pair key(modulation.attr("kind").cast<std::string>(),
                            modulation.attr("order").cast<int>());
        if (!known.count(key))
            known.emplace(key, Modulation(modulation, key.first, key.second));
        return known.at(key);
    }

    template <class Real>
    int detect(std::complex<Real> symbol) const
    {
        if (side_ > 0)
            return qam_level(symbol.real()) + side_ * qam_level(symbol.imag());
        const Real cosine = pseudo_cosine(symbol);
        int sector = 0;
        for (const double edge : edge_cosines_)
            sector += cosine < edge;
        // Below the real axis the sectors count backwards. This negates without a branch.
        const int is_below = symbol.imag() < 0;
        return ((sector ^ -is_below) + is_below) & (order - 1);
    }

private:
    Modulation(py::handle modulation, const std::string& kind, int order)
        : order(order),
          bits(modulation.attr("bits").cast<int>()),
          half_distance(modulation.attr("half_distance").cast<double>()),
          points(table(modulation.attr("points"))),
          inner_components(table(modulation.attr("inner_components")))
    {
        check_order(order);
        if (kind == "qam") {
            side_ = 1 << bits / 2;
            levels_per_unit_ = 0.5 / half_distance;
        } else if (kind == "psk") {
            for (int edge = 1; edge < order; edge += 2)
                edge_cosines_.push_back(pseudo_cosine(std::polar(1.0, M_PI * edge / order)));
        } else {
            throw py::value_error("lib/phy/modulation.h cannot decide on the modulation " + kind);
        }
    }

    std::vector<Complex128> table(py::handle values) const
    {
        const Array<Complex128> array(values);
        require(array.size() == order && order == 1 << bits, "a modulation lacks points");
        return { array.begin(), array.end() };
    }

    // Like the cosine of its angle, it falls from 1 to -1 over half a turn, but it needs no root.
    template <class Real>
    static Real pseudo_cosine(std::complex<Real> symbol)
    {
        return symbol.real() / (std::abs(symbol.real()) + std::abs(symbol.imag()));
    }

    int qam_level(double component) const
    {
        const double level = component * levels_per_unit_ + side_ / 2;
        return std::min(int(std::min(std::max(0.0, level), 256.0)), side_ - 1); // NaN gives 0
    }

    int side_ = 0; // of QAM
    double levels_per_unit_ = 0;
    std::vector<double> edge_cosines_; // of PSK
};

} // namespace
} // namespace onebitpsk
