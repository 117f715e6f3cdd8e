// Checks what Python hands to the binding.
//
// Arrays come through the buffer protocol, so one build serves NumPy 1 and NumPy 2.
#pragma once

#include "kernel.h"
#include "require.h"

#include <string>
#include <vector>

namespace onebitpsk {
namespace {

constexpr py::ssize_t ANY = -1;

py::buffer_info view(const py::buffer& array,
                     const std::string& name,
                     const std::string& format,
                     const std::vector<py::ssize_t>& shape,
                     bool writable = false)
{
    py::buffer_info info = array.request(writable);
    bool fits = info.format == format && info.shape.size() == shape.size();
    py::ssize_t stride = info.itemsize;
    for (size_t axis = shape.size(); fits && axis-- > 0;) {
        const py::ssize_t size = info.shape[axis];
        fits = size > 0 && (shape[axis] == ANY || size == shape[axis]) &&
               (size == 1 || info.strides[axis] == stride);
        stride *= size;
    }
    if (!fits)
        throw py::value_error(name + " has the wrong type or shape, or is not contiguous");
    return info;
}

// Keeps the arrays alive that a kernel's structs point into.
class KeptArrays
{
public:
    template <class Value>
    const Value*
    keep(const py::buffer& array, const char* format, const std::vector<py::ssize_t>& shape)
    {
        return static_cast<const Value*>(
            kept_.emplace_back(view(array, "a table", format, shape)).ptr);
    }

    // An array with a row for each struct of floats.
    template <class Row>
    const Row* keep_rows(const py::buffer& rows)
    {
        return keep<Row>(rows, "f", { ANY, sizeof(Row) / sizeof(float) });
    }

    // Of the array that was kept last.
    int last_length(int axis = 0) const { return kept_.back().shape[axis]; }

private:
    std::vector<py::buffer_info> kept_;
};

Alphabet read_alphabet(const py::dict& fields)
{
    const auto kind = fields["dac"].cast<std::string>();
    const int size = fields["dac_size"].cast<int>();
    const bool has_levels = kind == "level";
    const bool has_phases = kind == "phase" && size <= MOST_PHASES;
    require((has_levels || has_phases) && size >= 2, "there is no kernel for this DAC");
    return { has_levels ? Alphabet::LEVELS : Alphabet::PHASES, size };
}

void check_permutation(const int32_t* values, int count)
{
    std::vector<bool> seen(count);
    for (int i = 0; i < count; ++i) {
        require(0 <= values[i] && values[i] < count && !seen[values[i]],
                "the antennas' order is no permutation");
        seen[values[i]] = true;
    }
}

Link read_link(const py::dict& fields, KeptArrays& arrays)
{
    Link link;
    link.points = arrays.keep_rows<Point>(fields["points"]);
    const int points = arrays.last_length();
    link.constellations = arrays.keep<Constellation>(fields["constellations"], "i", { ANY, 2 });
    link.users = arrays.last_length();
    for (int k = 0; k < link.users; ++k) {
        const auto [first_row, order] = link.constellations[k];
        check_order(order);
        require(0 <= first_row && first_row <= points - order, "a constellation lacks points");
    }
    link.antenna_order = arrays.keep<int32_t>(fields["antenna_order"], "i", { ANY });
    link.antennas = arrays.last_length();
    check_permutation(link.antenna_order, link.antennas);
    link.edges = fields["edges"].cast<int>();
    require(link.edges == 2 || link.edges == 4, "a region must have 2 or 4 edges");
    link.half_distance = fields["half_distance"].cast<float>();
    link.dac = read_alphabet(fields);
    return link;
}

PassSequence read_sequence(const py::dict& fields, KeptArrays& arrays)
{
    PassSequence sequence;
    sequence.passes = arrays.keep_rows<Pass>(fields["passes"]);
    sequence.relaxing = fields["relaxing"].cast<int>();
    sequence.rounding = arrays.last_length() - sequence.relaxing;
    require(sequence.relaxing >= 0 && sequence.rounding > 0, "too few passes are given");
    sequence.start_gain = fields["start_gain"].cast<float>();
    sequence.start_ci_step = fields["start_ci_step"].cast<float>();
    return sequence;
}

} // namespace
} // namespace onebitpsk
