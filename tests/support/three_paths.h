// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The grid and the channel that the tests of the engine share.

#include "model/basis_learner.h"
#include "support/reference.h"

#include <algorithm>

namespace three_paths {

constexpr int fft_len = 64, cp_len = 16, first_carrier = 6, end_carrier = 58;
constexpr double symbol_ratio = 1.25;
inline const std::vector<double> path_delays{ 1, 3.5, 8 };

inline gr::chanest::carrier_band band()
{
    std::vector<uint8_t> used(fft_len);
    std::fill(&used[first_carrier], &used[end_carrier], 1);
    return gr::chanest::carrier_band(used);
}

inline gr_complexd steer(int carrier, double delay)
{
    return reference::turn(-carrier * delay / fft_len);
}

//! Gives a model the true paths, which have equal powers.
inline void tell(gr::chanest::channel_model& model, float doppler, float noise)
{
    gr::chanest::basis_learner paths(model.band, cp_len);
    for (const double delay : path_delays)
        paths.expect_path(delay, 1.0f / path_delays.size());
    paths.write(model, 1e-4f);
    model.doppler = doppler;
    for (int antenna = 0; antenna < model.antennas; antenna++)
        model.set_white_noise(antenna, noise);
}

} // namespace three_paths
