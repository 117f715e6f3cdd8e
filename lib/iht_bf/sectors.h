// The geometry of PSK decision sectors.
#pragma once

#include "jobs.h"
#include "simd/lanes.h"

#include <math.h>

namespace onebitpsk {
namespace {

class Sectors
{
public:
    const float sine, cosine; // of half a sector's angle

    Sectors(const Job& job, int order)
        : sine(sin(M_PI / order)),
          cosine(order == 2 ? 0 : cos(M_PI / order)),
          job_(job),
          order_(order)
    {
        for (int i = 0; i < order; ++i) {
            re_[i] = cos(2 * M_PI * i / order);
            im_[i] = sin(2 * M_PI * i / order);
        }
    }

    // Puts the users' symbols at one time into a lane.
    void load(size_t time, Complex* symbols, int lane) const
    {
        const uint8_t* indices = job_.indices + time * job_.users;
        for (int k = 0; k < job_.users; ++k) {
            // The caller has checked the range, but another thread may write to the array.
            const int message = indices[k] & (order_ - 1);
            symbols[k].re[lane] = re_[message];
            symbols[k].im[lane] = im_[message];
        }
    }

    // The inward unit normal of edge 0 or 1: dot(normal, r) is r's distance from that edge.
    // BPSK's two edges coincide.
    Complex normal(Complex symbol, int edge) const
    {
        return symbol * Complex{ all(sine), all(edge ? cosine : -cosine) };
    }

private:
    const Job& job_;
    const int order_;
    float re_[256], im_[256];
};

} // namespace
} // namespace onebitpsk
