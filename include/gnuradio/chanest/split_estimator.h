// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/chanest/frame_format.h>

namespace gr::chanest {

/*!
 * \brief A split_demapper's symbols to the channel's response, with no ambiguity.
 * \ingroup chanest
 *
 * The data's mean is known and not zero, so the sample mean gives the channel outright.
 * The output is the latest estimate, and zero until the first. `stats` has `status`,
 * `symbols`, `needed`, `quality_db` and `taps`.
 */
class CHANEST_API split_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<split_estimator>;

    /*!
     * \param fmt A format from split_format().
     * \param order The longest delay in samples, up to cp_len and 63.
     * \param window, updates, forgetting As for subspace_estimator.
     */
    static sptr make(const frame_format::sptr& fmt,
                     int order,
                     int window,
                     int updates = 4,
                     double forgetting = 1);
};

} // namespace gr::chanest
