// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>
#include <gnuradio/sync_block.h>

#include <optional>
#include <string>

namespace gr::chanest {

/*!
 * \brief taylor_ml_estimator with successive over-relaxation (Song, 2009, Algorithm 2).
 * \ingroup chanest
 */
class CHANEST_API sor_estimator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<sor_estimator>;

    /*!
     * \param fmt, delays, order, expansion, tolerance, max_iterations As for
     *        taylor_ml_estimator.
     * \param relaxation η, between 0 and 2. By default it follows from the training
     *        symbol: close to 4/3 about the start, and to 1 about the middle.
     */
    static sptr make(const frame_format::sptr& fmt,
                     const std::vector<double>& delays,
                     int order = 3,
                     const std::string& expansion = "middle",
                     double tolerance = 0.01,
                     int max_iterations = 100,
                     std::optional<double> relaxation = {});
};

} // namespace gr::chanest
