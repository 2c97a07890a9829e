// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "grid/symbol_plan.h"

#include <gnuradio/chanest/frame_format.h>

namespace gr::chanest {

//! The symbol plans of a frame format's rows, with one alphabet for each kind of cell.
class frame_plans
{
public:
    explicit frame_plans(frame_format::sptr fmt);

    //! Valid for as long as this object lives. \p row is from 0 to rows() - 1.
    symbol_plan plan(int row) const;
    const frame_format& format() const { return *d_fmt; }

private:
    void pair_cells(int row);

    frame_format::sptr d_fmt;
    std::vector<alphabet> d_alphabets;
    std::vector<cell_census> d_censuses;
    std::vector<alamouti_cell> d_pairs; //!< row after row, if there are any
};

} // namespace gr::chanest
