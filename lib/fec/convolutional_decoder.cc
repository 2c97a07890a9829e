// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/convolutional_decoder.h"

#include <algorithm>
#include <cmath>

namespace gr::chanest {

static_assert(channel_code::largest_llr <= viterbi::max_soft);

bool convolutional_decoder::decode(const word& received, uint8_t* bytes)
{
    d_viterbi.decode(received.llrs, received.data_bits, bytes);
    return true;
}

void convolutional_decoder::find_extrinsic(const word& received, int first)
{
    constexpr int16_t surest = 600;
    d_bcjr.decode(received.llrs, received.data_bits, received.has_start, received.has_end,
                  first, received.llrs);
    for (int i = 2 * first, end = 2 * received.data_bits; i < end; i++)
        received.llrs[i] = std::clamp<int16_t>(received.llrs[i], -surest, surest);
}

float convolutional_decoder::error_event_rate(int period, float confusion)
{
    //! There is one run in about 6000 bits at this coefficient, and the rate goes with
    //! this power of it.
    struct waterfall {
        float threshold, exponent;
    };
    constexpr waterfall by_period[] = {
        {}, { 0.386f, 13 }, { 0.236f, 8 }, { 0.163f, 6.3f }, {}, { 0.102f, 5 },
        {}, { 0.08f, 4 }
    };
    const auto [threshold, exponent] = by_period[period];
    return std::min(std::pow(confusion / threshold, exponent) / 6000, 0.03f);
}

} // namespace gr::chanest
