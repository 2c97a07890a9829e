// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/sinc_filter.h"

#include "math/bessel.h"
#include "math/simd.h"

#include <cmath>

namespace gr::chanest {

float kaiser_sinc(double x, double reach, double beta)
{
    const double inside = std::max(1 - x * x / (reach * reach), 0.0);
    const double window = bessel_i0(beta * std::sqrt(inside)) / bessel_i0(beta);
    return static_cast<float>(window * (x == 0 ? 1 : std::sin(pi * x) / (pi * x)));
}

sinc_taps design_sinc(double fraction)
{
    sinc_taps taps{};
    for (int t = 0; t < 2 * sinc_reach; t++)
        taps[t] = kaiser_sinc(t + 1 - sinc_reach - fraction, sinc_reach, 5);
    return taps;
}

} // namespace gr::chanest
