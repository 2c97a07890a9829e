// SPDX-License-Identifier: GPL-3.0-or-later
#include "grid/cell_demapper.h"

#include <algorithm>
#include <utility>

namespace gr::chanest {

cell_demapper::cell_demapper(frame_format::sptr fmt)
    : d_plans(std::move(fmt)), d_cells(d_plans.format().fft_len()),
      d_precision(d_cells.size()),
      d_llrs(d_cells.size() * d_plans.format().bits_per_cell()),
      d_first_bits(d_cells.size())
{
}

int cell_demapper::demap(int row,
                         const gr_complex* soft,
                         const float* variance,
                         float* llrs)
{
    const frame_format& fmt = d_plans.format();
    const int cells = fmt.fft_len(), bits = fmt.bits(row) / fmt.layers();
    for (int layer = 0; layer < fmt.layers(); layer++)
        demap_layer(row, soft + layer * cells, variance + layer * cells,
                    llrs + layer * bits);
    return fmt.bits(row);
}

void cell_demapper::demap_layer(int row,
                                const gr_complex* soft,
                                const float* variance,
                                float* llrs)
{
    const frame_format& fmt = d_plans.format();
    const symbol_plan plan = d_plans.plan(row);
    for (int kind = 0; kind < plan.constellation_count; kind++) {
        const alphabet& points = plan.constellations[kind];
        const float least_variance = 1e-12f * points.power(),
                    most_power = 1e20f * points.power();
        int count = 0, bit = 0;
        for (const int carrier : fmt.data_carriers(row)) {
            if (plan.unknown[carrier] == kind + 1) {
                const bool usable =
                    std::norm(soft[carrier]) < most_power && variance[carrier] >= 0;
                d_first_bits[count] = bit;
                d_cells[count] = usable ? soft[carrier] : 0;
                d_precision[count++] =
                    usable ? 1 / std::max(variance[carrier], least_variance) : 0;
            }
            bit += plan.constellations[plan.unknown[carrier] - 1].bits();
        }
        const int bits = points.bits();
        const bool fills_row = fmt.layers() * count * bits == fmt.bits(row);
        points.llrs(d_cells.data(), d_precision.data(), count,
                    fills_row ? llrs : d_llrs.data());
        for (int i = 0; i < count && !fills_row; i++)
            std::copy_n(&d_llrs[i * bits], bits, llrs + d_first_bits[i]);
    }
}

} // namespace gr::chanest
