// Turns a failed check into a ValueError.
#pragma once

// All files of a module must see the same conversions.
#include <pybind11/complex.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

namespace onebitpsk {
namespace {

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

} // namespace
} // namespace onebitpsk
