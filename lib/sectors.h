// The geometry of PSK decision sectors.
#pragma once

#include "kernel.h"
#include "lanes.h"

#include <math.h>

namespace onebitpsk {
namespace {

class Sectors
{
public:
    const float sine, cosine; // of half a sector's angle

    explicit Sectors(const Job& job)
        : sine(sin(M_PI / job.order)),
          cosine(job.order == 2 ? 0 : cos(M_PI / job.order)),
          job_(job)
    {
        for (int i = 0; i < job.order; ++i) {
            re_[i] = cos(2 * M_PI * i / job.order);
            im_[i] = sin(2 * M_PI * i / job.order);
        }
    }

    // Puts the users' symbols at one time into a lane.
    void load(size_t time, Complex* symbols, int lane) const
    {
        const uint8_t* messages = job_.messages + time * job_.users;
        for (int k = 0; k < job_.users; ++k) {
            // The caller has checked the range, but another thread may write to the array.
            const int message = messages[k] & (job_.order - 1);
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

    // The nearest point of the sector around the positive real axis.
    Complex project(Complex point) const
    {
        const Mask below = point.im < 0;
        const Real height = below ? -point.im : point.im;
        const Mask inside = point.re * sine >= height * cosine;
        const Real along = positive_part(point.re * cosine + height * sine);
        return { inside ? point.re : along * cosine,
                 inside ? point.im : along * (below ? all(-sine) : all(sine)) };
    }

private:
    const Job& job_;
    float re_[256], im_[256];
};

} // namespace
} // namespace onebitpsk
