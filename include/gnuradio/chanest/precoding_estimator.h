// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/chanest/frame_format.h>

#include <string>

namespace gr::chanest {

/*!
 * \brief Precoded symbols to the channel's response, from their correlation.
 * \ingroup chanest
 *
 * One phase per transmitter is left for ambiguity_resolver. It works from a few dozen
 * symbols and at 0 dB, but gains little from more SNR. There is an input per receiver;
 * output receiver * transmitters + transmitter is that link's latest estimate, and zero
 * until the first. `stats` has `status`, `symbols`, `needed`, `quality_db` and `taps`.
 */
class CHANEST_API precoding_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<precoding_estimator>;

    /*!
     * \param fmt The frame format.
     * \param order The longest delay in samples, up to cp_len and 63.
     * \param window, updates, forgetting As for subspace_estimator.
     * \param scheme, strength, transmitters Those of the precoders.
     * \param receivers The number of inputs; it may be below transmitters.
     */
    static sptr make(const frame_format::sptr& fmt,
                     int order,
                     int window,
                     int updates = 4,
                     double forgetting = 1,
                     const std::string& scheme = "generalized",
                     double strength = 0.5,
                     int transmitters = 1,
                     int receivers = 1);
};

} // namespace gr::chanest
