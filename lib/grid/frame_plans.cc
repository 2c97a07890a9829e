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
    if (d_fmt->alamouti() != frame_format::pairing::none) {
        d_pairs.resize(static_cast<size_t>(d_fmt->rows()) * d_fmt->fft_len());
        for (int row = 0; row < d_fmt->rows(); row++)
            pair_cells(row);
    }
    d_censuses.resize(d_fmt->rows());
    for (int row = 0; row < d_fmt->rows(); row++)
        d_censuses[row] = count_cells(plan(row), d_fmt->fft_len());
}

// Four ports take turns as in LTE: 0 with 2, and then 1 with 3.
void frame_plans::pair_cells(int row)
{
    const std::vector<int>& carriers = d_fmt->data_carriers(row);
    const int other_row = d_fmt->partner_row(row), turns = d_fmt->data_ports() / 2;
    const bool in_time = other_row != row;
    for (size_t i = 0; i < carriers.size(); i++) {
        const int port = (in_time ? i : i / 2) % turns;
        const bool is_first = in_time ? row < other_row : i % 2 == 0;
        d_pairs[row * d_fmt->fft_len() + carriers[i]] = {
            carriers[in_time ? i : i ^ 1], static_cast<uint8_t>(port),
            static_cast<uint8_t>(port + turns), static_cast<int8_t>(is_first ? -1 : 1)
        };
    }
}

symbol_plan frame_plans::plan(int row) const
{
    return { d_fmt->pilots(row),
             d_fmt->cells(row),
             d_alphabets.data(),
             static_cast<int>(d_alphabets.size()),
             nullptr,
             &d_censuses[row],
             d_fmt->ports(),
             d_fmt->layers(),
             d_pairs.empty() ? nullptr : &d_pairs[row * d_fmt->fft_len()],
             d_fmt->partner_row(row) - row };
}

} // namespace gr::chanest
