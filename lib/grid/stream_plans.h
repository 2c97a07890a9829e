// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "grid/frame_plans.h"
#include "grid/plan_source.h"

#include <cmath>
#include <utility>

namespace gr::chanest {

//! The plans of a stream, a window at a time. This is a frame format without a code.
class stream_plans : public plan_source
{
public:
    //! No window has more, with those before it that the engine remembers.
    static constexpr int max_symbols = 72;

    explicit stream_plans(frame_format::sptr fmt) : d_fmt(std::move(fmt)), d_rows(d_fmt)
    {
    }

    const frame_format::sptr& format() const { return d_fmt; }
    //! From now on, symbol 0 lies in this row.
    void begin_window(int first_row) { d_first_row = first_row; }
    int row(int symbol) const { return (d_first_row + symbol) % d_fmt->rows(); }
    symbol_plan plan(int symbol) const override { return d_rows.plan(row(symbol)); }

    //! The errors that the code is expected to leave in a symbol, over those that the
    //! payload survives. While their mean is below 1, more effort would be wasted.
    virtual float excess_errors(int /*symbol*/, const float* /*precision*/) const
    {
        return INFINITY;
    }

private:
    const frame_format::sptr d_fmt;
    const frame_plans d_rows;
    int d_first_row = 0;
};

} // namespace gr::chanest
