// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end/sample_history.h"
#include "sync/band_filter.h"

#include <algorithm>

namespace gr::chanest {

//! One antenna's samples, and how much they count.
struct antenna_input {
    const sample_history& history;
    band_filter filter;
    //! The correlation coefficient of its prefixes, which is SINR / (1 + SINR).
    double correlation = 0;
    double weight = 1; //!< in joint measurements; the weights add up to 1

    //! Below this weight it would change no measurement, and is skipped.
    bool counts() const { return weight > 0.01; }
};

using antenna_inputs = std::vector<antenna_input>;

//! Sets the weights from the correlations ρ to ρ / (1 - ρ²), which is the maximum-
//! likelihood weight for samples of unit power.
inline void weigh_antennas(antenna_inputs& antennas)
{
    constexpr double self_noise = 0.02; // above 20 dB, fading limits a measurement
    double total = 0;
    for (antenna_input& antenna : antennas) {
        const double rho = std::clamp(antenna.correlation, 1e-6, 1.0);
        total += antenna.weight = rho / (1 + self_noise - rho * rho);
    }
    for (antenna_input& antenna : antennas)
        antenna.weight /= total;
}

} // namespace gr::chanest
