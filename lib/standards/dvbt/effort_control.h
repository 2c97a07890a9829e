// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/dvbt/grid.h"

#include <algorithm>

namespace gr::chanest::dvbt {

/*!
 * \brief Chooses the detector's effort limit from what the outer decoder sees.
 *
 * A detector left to itself works until every cell is sure, though the code mends most of
 * what a single pass leaves. So it gets a single pass, and more while over one
 * packet in a hundred fails.
 */
class effort_control
{
public:
    //! The user's limit, or 0 for none.
    void set_max_effort(double limit) { d_max_effort = limit; }
    //! Call after each symbol, with whether the latest packet was bad.
    void update(bool failed)
    {
        d_debt = std::clamp(d_debt + (failed ? failure_weight : -1), 0, most_debt);
    }

    double limit() const { return is_capped() ? d_max_effort : wanted(); }
    //! Whether the user's limit keeps the detector from effort that packets need.
    bool holds_back() const { return is_raised() && is_capped(); }

private:
    //! Less than the first pass costs, which is always made.
    static constexpr double single_pass = 1e-3;
    //! Passes per symbol. This triples the cost, and more saved no further packets in the
    //! urban channel at 700 Hz.
    static constexpr double raised_effort = 8;
    //! Good symbols that make up for a failed one. Where only the raised effort saves the
    //! packets, one in so many is lost in trying a single pass again.
    static constexpr int failure_weight = 100;
    //! The outer interleaver's first fill, or one fade, raises nothing. After the last
    //! failure the effort stays raised for up to 16 frames, which is 0.3 s in 2k.
    static constexpr int tolerated_debt = 16 * failure_weight,
                         most_debt = tolerated_debt + 16 * symbols_per_frame;

    bool is_raised() const { return d_debt > tolerated_debt; }
    double wanted() const { return is_raised() ? raised_effort : single_pass; }
    bool is_capped() const { return d_max_effort > 0 && d_max_effort < wanted(); }

    double d_max_effort = 0;
    int d_debt = 0;
};

} // namespace gr::chanest::dvbt
