// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/packet_standard.h"

#include "math/simd.h"

namespace gr::chanest {

CHANEST_KERNEL float sum_of_confusions(const symbol_plan& plan,
                                       int fft_len,
                                       const float* precision,
                                       float factor)
{
    const uint8_t* unknown = plan.unknown;
    float8 sums = {};
    int k = 0;
    for (; k + 8 <= fft_len; k += 8)
        sums += bytes_equal(unknown + k, 0)
                    ? float8{}
                    : fast_exp(-factor * load<float8>(precision + k));
    float sum = sum_lanes(sums);
    for (; k < fft_len; k++)
        sum += unknown[k] ? fast_exp(-factor * precision[k]) : 0;
    return sum;
}

} // namespace gr::chanest
