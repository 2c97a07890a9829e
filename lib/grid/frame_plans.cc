// SPDX-License-Identifier: GPL-3.0-or-later
#include "grid/frame_plans.h"

#include "support/checks.h"

#include <utility>

namespace gr::chanest {

frame_plans::frame_plans(frame_format::sptr fmt) : d_fmt(std::move(fmt))
{
    const auto& kinds = check_any_format(d_fmt).kinds();
    for (int kind = 0; kind < static_cast<int>(kinds.size()); kind++)
        d_alphabets.push_back(kinds[kind].constellation
                                  ? alphabet(d_fmt->points(kind))
                                  : alphabet::gaussian(kinds[kind].power));
    d_censuses.resize(d_fmt->rows());
    for (int row = 0; row < d_fmt->rows(); row++)
        d_censuses[row] = count_cells(plan(row), d_fmt->fft_len());
}

symbol_plan frame_plans::plan(int row) const
{
    return { d_fmt->pilots(row),
             d_fmt->cells(row),
             d_alphabets.data(),
             static_cast<int>(d_alphabets.size()),
             nullptr,
             &d_censuses[row] };
}

} // namespace gr::chanest
