// See framing/receiver/sample_buffer.py.
#pragma once

#include "phy/arithmetic.h"

namespace onebitpsk {
namespace {

class SampleBuffer
{
public:
    explicit SampleBuffer(py::handle samples)
        : held_(samples.attr("held")), start_(samples.attr("start").cast<Index>())
    {
    }

    Complex128 at(Index position) const
    {
        const Index index = position - start_;
        return 0 <= index && index < held_.size() ? Complex128(held_[index]) : 0;
    }

private:
    const Array<Complex64> held_;
    const Index start_;
};

Array<Complex128> cut_windows(py::handle buffer,
                              Index origin,
                              const Array<int32_t>& starts,
                              Index length,
                              Complex128 dc,
                              double cfo)
{
    const SampleBuffer samples(buffer);
    Shape shape = starts.shape();
    shape.push_back(length);
    const auto windows = Array<Complex128>::empty(shape);
    Rotation rotation(1, cfo);
    Complex128* out = windows.begin();
    for (const Index start : starts)
        for (Index time = start; time < start + length; ++time)
            *out++ = multiply(samples.at(origin + time) - dc, rotation.at(time));
    return windows;
}

} // namespace
} // namespace onebitpsk
