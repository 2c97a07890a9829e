// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

namespace gr::chanest {

//! Samples on either side that a fractional delay reaches.
constexpr int sinc_reach = 24;
using sinc_taps = std::array<float, 2 * sinc_reach>;

//! sinc(x) under a Kaiser window that ends at ±reach.
float kaiser_sinc(double x, double reach, double beta);

//! A Kaiser-windowed sinc, flat to 0.03 dB over 93 % of the band, such that
//! x(n + fraction) = Σ taps[t] x[n + t + 1 - sinc_reach] for a fraction from 0 to 1.
sinc_taps design_sinc(double fraction);

} // namespace gr::chanest
