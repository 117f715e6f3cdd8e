// See mac/report.py.
#pragma once

#include "phy/arithmetic.h"

namespace onebitpsk {
namespace {

double energy(const Array<Complex128>& channel)
{
    return vdot(channel.begin(), channel.begin(), channel.size()).real();
}

} // namespace
} // namespace onebitpsk
