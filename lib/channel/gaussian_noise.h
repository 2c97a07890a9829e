// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <random>

namespace gr::chanest {

//! Fills \p out with circular Gaussian noise, using one draw of \p random as its key.
void gaussian_noise(std::mt19937_64& random, float variance, int count, gr_complex* out);

} // namespace gr::chanest
