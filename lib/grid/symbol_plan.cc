// SPDX-License-Identifier: GPL-3.0-or-later
#include "grid/symbol_plan.h"

#include "math/lanes.h"

namespace gr::chanest {

void soft_decisions(const symbol_plan& plan,
                    int fft_len,
                    const gr_complex* cells,
                    const float* precision,
                    gr_complex* mean,
                    float* variance)
{
    for (int kind = 1; kind <= plan.constellation_count; kind++)
        plan.constellations[kind - 1].posterior(
            cells, precision, fft_len, mean, variance, { plan.prior_llrs, fft_len },
            { plan.unknown, kind, kind == 1 ? plan.known : mean,
              kind == 1 ? nullptr : variance });
}

CHANEST_KERNEL void write_soft_cells(const symbol_plan& plan,
                                     int fft_len,
                                     const gr_complex* cells,
                                     const float* precision,
                                     gr_complex* soft,
                                     float* variance)
{
    const uint8_t* unknown = plan.unknown;
    const gr_complex* known = plan.known;
    for (int k = 0; k < fft_len; k++)
        variance[k] = unknown[k];
    for_each_cell(fft_len, [&](auto at) CHANEST_BODY {
        const real_lanes keep =
            at(variance) + norm(at(known)) > 0 ? real_lanes{} + 1 : real_lanes{};
        at.put(soft, keep * at(cells));
        at.put(variance, 1 / (keep * at(precision)));
    });
}

} // namespace gr::chanest
