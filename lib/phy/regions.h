// A modulation's points and decision regions, with one symbol in each lane.
#pragma once

#include "kernel.h"
#include "simd/simd.h"

namespace onebitpsk {
namespace {

// The caller has checked the index's range, but another thread may write to its array.
INLINE const Point* point_of(const Link& link, int user, uint8_t index)
{
    const Constellation& own = link.constellations[user];
    return link.points + own.first_row + (index & (own.order - 1));
}

// `count` floats from `offset` on in each lane's Point, one field to a vector.
INLINE void gather(const Point* const* points, size_t offset, int count, Real* fields)
{
    for (int first = 0; first < count; first += LANES) {
        UNROLL
        for (int lane = 0; lane < LANES; ++lane)
            fields[first + lane] =
                load(reinterpret_cast<const char*>(points[lane]) + offset + 4 * first);
        transpose(fields + first);
    }
}

struct Region {
    Complex symbol, axis;
    Real cosine, sine;

    Region() = default;
    explicit Region(const Point* const* points)
    {
        Real fields[8];
        gather(points, 0, 6, fields);
        symbol = { fields[0], fields[1] };
        axis = { fields[2], fields[3] };
        cosine = fields[4];
        sine = fields[5];
    }

    // The nearest offset that takes the point no closer to any edge.
    INLINE Complex constructive_part(Complex offset) const
    {
        const Complex z = fma(offset, conj(axis), Complex{});
        const Real height = abs(z.im), along = max(fma(z.re, cosine, height * sine), Real{});
        const Mask inside = z.re * sine > height * cosine;
        const Real side = (Real)((Mask)sine | ((Mask)z.im ^ (Mask)height));
        const Complex projected = { inside ? z.re : along * cosine, inside ? z.im : along * side };
        return fma(projected, axis, Complex{});
    }
};

} // namespace
} // namespace onebitpsk
