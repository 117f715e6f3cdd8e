// See memory_at in blocks/wire/pmts.py.
#pragma once

#include "require.h"

namespace onebitpsk {
namespace {

py::memoryview memory_at(const py::capsule& address, py::ssize_t size)
{
    require(size >= 0, "the size is negative");
    return py::memoryview::from_memory(address.get_pointer(), size);
}

} // namespace
} // namespace onebitpsk
