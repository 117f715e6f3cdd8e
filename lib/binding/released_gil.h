// Lets other Python threads run while a kernel works.
#pragma once

#include "require.h"

#include <unistd.h>

namespace onebitpsk {
namespace {

// Once Python is exiting, it ends a daemon thread that asks for the GIL by unwinding its stack.
// In the destructor of pybind11's gil_scoped_release, that aborts the program. Here such a thread
// sleeps until the program has ended, as every daemon thread does from Python 3.14 on.
class ReleasedGil
{
public:
    ReleasedGil() : state_(PyEval_SaveThread()) {}
    ReleasedGil(const ReleasedGil&) = delete;

    ~ReleasedGil()
    {
        try {
            PyEval_RestoreThread(state_);
        } catch (...) {
            while (true)
                pause();
        }
    }

private:
    PyThreadState* const state_;
};

} // namespace
} // namespace onebitpsk
