// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/chanest/frame_format.h>

namespace gr::chanest {

/*!
 * \brief Samples with their prefixes to the channel's response, without pilots.
 * \ingroup chanest
 *
 * The redundancy of the cyclic prefix gives the channel up to a scalar, or with several
 * transmitters up to a matrix; ambiguity_resolver removes either. The response explains
 * the received power, and its strongest tap is real and positive. The channel must keep
 * still for a window.
 *
 * Each output repeats the latest estimate once per symbol, and is zero until the first.
 * Output (receiver * oversampling + phase) * transmitters + transmitter is that link's.
 * Each update sends `status`, `symbols`, `needed`, `quality_db`, `taps`, `order` and
 * `noise_var` on `stats`.
 */
class CHANEST_API subspace_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<subspace_estimator>;

    /*!
     * \param fmt The frame format.
     * \param order The longest delay in samples, up to cp_len and 63. Too high an order
     *        costs little; -1 has it chosen at each update.
     * \param window Symbols per estimate: at least twice the data carriers times
     *        transmitters, and better four times that.
     * \param updates Estimates per window. The window slides.
     * \param forgetting Below 1, the weight of a symbol falls by this factor per symbol,
     *        and window / updates only sets the time between estimates.
     * \param transmitters At most receivers * oversampling.
     * \param receivers The number of inputs.
     * \param oversampling Input samples per sample of the format.
     */
    static sptr make(const frame_format::sptr& fmt,
                     int order,
                     int window,
                     int updates = 1,
                     double forgetting = 1,
                     int transmitters = 1,
                     int receivers = 1,
                     int oversampling = 1);
};

} // namespace gr::chanest
