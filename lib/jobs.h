// Hands out a batch's channels and symbol times, which several threads may be drawing on at once.
#pragma once

#include "kernel.h"

namespace onebitpsk {
namespace {

// One channel of a batch at a time.
class Job
{
public:
    const int users, antennas;
    size_t index; // of the channel in the batch
    const float* channel;
    const uint8_t* indices;
    float* levels;

    explicit Job(const Batch& batch) : users(batch.users), antennas(batch.antennas), batch_(batch)
    {
    }

    // False once there is no channel left with work to do.
    bool next_channel()
    {
        for (size_t visit; (visit = add(batch_.visited, 1)) < batch_.visits;) {
            index = visit % batch_.channels;
            const size_t row = index * batch_.times;
            claimed_ = batch_.claimed + index;
            if (add(claimed_, 0) >= batch_.times)
                continue;
            channel = batch_.channel + 2 * index * users * antennas;
            indices = batch_.indices + row * users;
            levels = batch_.levels + 2 * row * antennas;
            return true;
        }
        return false;
    }

    // Takes up to GRAIN times from `first` on, and returns how many.
    int take(size_t& first)
    {
        first = add(claimed_, GRAIN);
        const size_t left = first < batch_.times ? batch_.times - first : 0;
        return left < GRAIN ? left : GRAIN;
    }

private:
    static size_t add(size_t* count, size_t more)
    {
        return __atomic_fetch_add(count, more, __ATOMIC_RELAXED);
    }

    const Batch& batch_;
    size_t* claimed_;
};

} // namespace
} // namespace onebitpsk
