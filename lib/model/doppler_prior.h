// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "math/simd.h"

namespace gr::chanest {

//! How one gain is expected to move.
struct doppler_prior {
    float power = 0;
    float spread = 0; //!< the edge of its Doppler spectrum, in subcarrier spacings
};

//! The ICI power over the signal's, for a Jakes spectrum whose edge is well below 1.
constexpr double ici_share(double spread)
{
    const double radians = 2 * pi * spread;
    return radians * radians / 24;
}

} // namespace gr::chanest
