// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/sinc_filter.h"

#include "ofdm/simd.h"

#include <cmath>

namespace gr::chanest {

sinc_taps design_sinc(double fraction)
{
    constexpr double beta = 5;
    sinc_taps taps{};
    for (int t = 0; t < 2 * sinc_reach; t++) {
        const double x = t + 1 - sinc_reach - fraction, edge = x / sinc_reach;
        const double window = std::cyl_bessel_i(0, beta * std::sqrt(1 - edge * edge)) /
                              std::cyl_bessel_i(0, beta);
        taps[t] = static_cast<float>(window * (x == 0 ? 1 : std::sin(pi * x) / (pi * x)));
    }
    return taps;
}

} // namespace gr::chanest
