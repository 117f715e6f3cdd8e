// Checks what Python hands to the binding.
//
// Arrays come through the buffer protocol, so one build serves NumPy 1 and NumPy 2.
#pragma once

#include "kernel.h"

#include <pybind11/pybind11.h>

#include <string>
#include <vector>

namespace py = pybind11;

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

void require(bool condition, const char* problem)
{
    if (!condition)
        throw py::value_error(problem);
}

void check_order(int order)
{
    require(order >= 2 && order <= 256 && !(order & (order - 1)),
            "order must be a power of two from 2 to 256");
}

Alphabet alphabet(const py::dict& constants)
{
    const auto kind = constants["dac"].cast<std::string>();
    const int size = constants["dac_size"].cast<int>();
    const bool levels = kind == "level", phases = kind == "phase" && size <= MOST_PHASES;
    require((levels || phases) && size >= 2, "there is no kernel for this DAC");
    return { levels ? Alphabet::LEVELS : Alphabet::PHASES, size };
}

// Keeps the arrays that a kernel's options point into.
class Arrays
{
protected:
    template <class Value>
    const Value*
    keep(const py::buffer& array, const char* format, const std::vector<py::ssize_t>& shape)
    {
        return static_cast<const Value*>(
            kept_.emplace_back(view(array, "a table", format, shape)).ptr);
    }

    // Of the array that was kept last.
    int length(int axis = 0) const { return kept_.back().shape[axis]; }

    template <class Row>
    const Row* table(const py::buffer& rows, int& count)
    {
        const Row* first = keep<Row>(rows, "f", { ANY, sizeof(Row) / sizeof(float) });
        count = length();
        return first;
    }

    const int32_t* keep_turns(const py::buffer& turns)
    {
        const int32_t* first = keep<int32_t>(turns, "i", { ANY });
        std::vector<bool> seen(length());
        for (const int32_t* turn = first; turn != first + length(); seen[*turn++] = true)
            require(0 <= *turn && *turn < length() && !seen[*turn], "the turns are no permutation");
        return first;
    }

    void read(Effort& effort, const py::dict& constants)
    {
        effort.passes = table<Pass>(constants["passes"], effort.rounding);
        effort.rounding -= effort.relaxing = constants["relaxing"].cast<int>();
        require(effort.relaxing >= 0 && effort.rounding > 0, "too few passes are given");
        effort.start = constants["start"].cast<float>();
        effort.start_share = constants["start_share"].cast<float>();
    }

private:
    std::vector<py::buffer_info> kept_;
};

} // namespace
} // namespace onebitpsk
