// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::chanest {

//! How one gain is expected to move.
struct doppler_prior {
    float power = 0;
    float spread = 0; //!< the edge of its Doppler spectrum, in subcarrier spacings
};

} // namespace gr::chanest
