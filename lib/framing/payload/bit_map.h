// See framing/payload/bit_map.py.
#pragma once

#include "binding/array.h"

namespace onebitpsk {
namespace {

void check_positions(const Array<int32_t>& positions, Index size)
{
    int is_outside = size > INT32_MAX;
    for (const uint32_t position : positions)
        is_outside |= position >= uint32_t(size);
    require(!is_outside, "a bit map points outside its codeword");
}

Array<uint8_t> gather_labels(const Array<uint8_t>& codeword,
                             const Array<int32_t>& bit_map,
                             const Array<uint8_t>& whitening)
{
    const Index symbols = bit_map.length(1);
    require(whitening.size() == symbols, "each symbol needs its whitening");
    check_positions(bit_map, codeword.size());
    const auto labels = Array<uint8_t>::empty({ symbols });
    uint8_t* const out = labels.begin();
    const uint8_t *const bits = codeword.begin(), *const mask = whitening.begin();
    std::fill(out, out + symbols, 0);
    for (const int32_t* row = bit_map.begin(); row != bit_map.end(); row += symbols)
        for (Index n = 0; n < symbols; ++n)
            out[n] = 2 * out[n] + bits[row[n]];
    for (Index n = 0; n < symbols; ++n)
        out[n] ^= mask[n];
    return labels;
}

Array<uint8_t>
scatter(const Array<uint8_t>& values, const Array<int32_t>& bit_map, Index size, uint8_t fill)
{
    require(values.size() == bit_map.size(), "each value needs a position");
    check_positions(bit_map, size);
    const auto codeword = Array<uint8_t>::empty({ size });
    uint8_t* const out = codeword.begin();
    std::fill(out, out + size, fill);
    const uint8_t* value = values.begin();
    for (const int32_t position : bit_map)
        out[position] = *value++;
    return codeword;
}

} // namespace
} // namespace onebitpsk
