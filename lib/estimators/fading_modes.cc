// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimators/fading_modes.h"

#include "math/simd.h"

#include <cmath>

namespace gr::chanest {

fading_modes::fading_modes(int order, double doppler)
    : omega(doppler), poles(order), rates(order), covariance(order, order)
{
    if (order == 1) {
        poles[0] = ::j0(omega);
        covariance(0, 0) = 1;
        return;
    }
    // The poles of a Chebyshev filter crowd towards the band's edges, as Jakes' spectrum
    // does. The ellipse's axes were fitted for the least excess over the Bayesian bound.
    path_values places(order), residues(order, 1);
    for (int mode = 0; mode < order; mode++) {
        const double angle = pi * (mode + 0.5) / order;
        places[mode] = { -0.11 * std::sin(angle), 1.02 * std::cos(angle) };
        rates[mode] = omega * places[mode];
        poles[mode] = std::exp(rates[mode]);
    }
    for (int mode = 0; mode < order; mode++)
        for (int other = 0; other < order; other++)
            if (other != mode)
                residues[mode] /= places[mode] - places[other];

    double power = 0;
    for (int col = 0; col < order; col++)
        for (int row = 0; row < order; row++) {
            covariance(row, col) = -residues[row] * std::conj(residues[col]) /
                                   (places[row] + std::conj(places[col]));
            power += covariance(row, col).real();
        }
    std::for_each_n(covariance.column(0), order * order,
                    [=](gr_complexd& value) { value /= power; });
}

} // namespace gr::chanest
