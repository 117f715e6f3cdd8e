// See framing/payload/mother_code.py.
#pragma once

#include "binding/array.h"

namespace onebitpsk {
namespace {

Array<uint8_t>
convolve(int first_polynomial, int second_polynomial, int tail_bits, const Array<uint8_t>& bits)
{
    require(0 <= tail_bits && tail_bits < 8, "the constraint length is out of range");
    const Index length = bits.size() + tail_bits;
    std::vector<uint8_t> padded(length + tail_bits), first(length), second(length);
    std::copy(bits.begin(), bits.end(), padded.begin() + tail_bits);
    const auto add = [&](uint8_t* sums, int delay) {
        const uint8_t* delayed = padded.data() + tail_bits - delay;
        for (Index n = 0, count = length; n < count; ++n)
            sums[n] ^= delayed[n];
    };
    for (int delay = 0; delay <= tail_bits; ++delay) {
        if (first_polynomial >> delay & 1)
            add(first.data(), delay);
        if (second_polynomial >> delay & 1)
            add(second.data(), delay);
    }
    const auto coded = Array<uint8_t>::empty({ 2 * length });
    uint8_t* const out = coded.begin();
    const uint8_t *const even = first.data(), *const odd = second.data();
    for (Index n = 0; n < length; ++n) {
        out[2 * n] = even[n];
        out[2 * n + 1] = odd[n];
    }
    return coded;
}

} // namespace
} // namespace onebitpsk
