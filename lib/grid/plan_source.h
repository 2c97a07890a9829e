// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "grid/symbol_plan.h"

namespace gr::chanest {

//! Equalised symbols, from the first of a packet or window on. Each has a row of fft_len
//! cells for each layer.
struct soft_symbols {
    const gr_complex* cells;
    const float* precision;
    int count;
};

//! Tells the receiver what each symbol carries.
class plan_source
{
public:
    virtual ~plan_source() = default;

    virtual symbol_plan plan(int symbol) const = 0;
    //! Drops the priors, and all else that the last pass has concluded.
    virtual void begin_pass() {}
    virtual bool has_code() const { return false; }
    //! If there is a code, decodes \p symbols, and gives the plans of those from \p first
    //! on the extrinsic LLRs as their priors.
    virtual void feed_back(const soft_symbols& /*symbols*/, int /*first*/) {}
};

} // namespace gr::chanest
