// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/sinc_filter.h"

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <vector>

namespace gr::chanest {

//! Resamples a stream as if the sender's clock ran fast by some parts per million.
class clock_resampler
{
public:
    clock_resampler(double ppm, int max_input);

    //! Output sample n is the input at time n (1 + ppm / 10⁶), and comes once sinc_reach
    //! more have gone in. Returns the number written.
    int process(const gr_complex* in, int count, gr_complex* out);

private:
    static constexpr int phases = 128;

    double d_excess;
    std::vector<sinc_taps> d_table;
    std::vector<gr_complex> d_samples;
    int d_filled = sinc_reach - 1;
    double d_fraction = 0;
};

} // namespace gr::chanest
