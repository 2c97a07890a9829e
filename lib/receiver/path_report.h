// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/carrier_band.h"
#include "model/path_finder.h"
#include "support/stats_report.h"

namespace gr::chanest {

/*!
 * \brief Describes a channel as discrete paths, for `stats` and for the blocks that must
 * be told them.
 *
 * The engine has no use for paths, so they are only found when a report is asked for.
 */
class path_report
{
public:
    path_report(const carrier_band& band, int cp_len);

    void clear();
    //! Keeps some of the estimates that it is offered, multiplied by \p factor.
    void offer(const gr_complex* estimate, float factor);
    //! Adds `delays` and `powers`.
    void describe(stats_report& report) const;

private:
    //! The estimates span about a hundred symbols, and so several fades.
    static constexpr int kept = 24, spacing = 4;

    const std::vector<uint8_t> d_active;
    std::vector<gr_complex> d_estimates;
    int d_count = 0, d_next = 0, d_skipped = 0;
    mutable path_finder d_finder; //!< starts from the paths that it found last
};

} // namespace gr::chanest
