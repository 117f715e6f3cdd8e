// Hands out a job's symbol times, which several threads may be drawing on at once.
#pragma once

#include "kernel.h"

namespace onebitpsk {
namespace {

class SymbolTimes
{
public:
    explicit SymbolTimes(const Job& job) : job_(job) {}

    // False once all are taken.
    bool take(size_t& time)
    {
        if (next_ % GRAIN == 0)
            next_ = __atomic_fetch_add(job_.claimed, GRAIN, __ATOMIC_RELAXED);
        if (next_ >= job_.count)
            return false;
        time = next_++;
        return true;
    }

private:
    const Job& job_;
    size_t next_ = 0;
};

} // namespace
} // namespace onebitpsk
