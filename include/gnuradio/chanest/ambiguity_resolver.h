// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/chanest/frame_format.h>

#include <vector>

namespace gr::chanest {

/*!
 * \brief Symbols and a blind estimate to the response with its true gain and phase.
 * \ingroup chanest
 *
 * One pilot carrier is enough, or none with a split constellation. With several
 * transmitters it finds the whole matrix, for which their pilots must be linearly
 * independent.
 *
 * The inputs are the symbols of each receiver, then the responses in the order of the
 * estimator's outputs. The outputs are those responses, corrected; they are zero until
 * the first update. `stats` has `status`, `symbols`, `needed`, `quality_db` and `factor`.
 */
class CHANEST_API ambiguity_resolver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ambiguity_resolver>;

    /*!
     * \param fmt The format of the first transmitter.
     * \param window, updates, forgetting As for subspace_estimator.
     * \param keep_gain Corrects the phase only.
     * \param other_formats Those of further transmitters, on the same grid.
     * \param receivers The number of symbol inputs.
     */
    static sptr make(const frame_format::sptr& fmt,
                     int window,
                     int updates = 4,
                     double forgetting = 1,
                     bool keep_gain = false,
                     const std::vector<frame_format::sptr>& other_formats = {},
                     int receivers = 1);
};

} // namespace gr::chanest
