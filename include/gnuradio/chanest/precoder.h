// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/chanest/frame_format.h>

#include <string>

namespace gr::chanest {

/*!
 * \brief Correlates the data carriers of a modulator's samples, for precoding_estimator.
 * \ingroup chanest
 *
 * Rate and mean power stay as they are, and so do pilots and the mean of a split
 * constellation. The price is noise: the generalized scheme at strength 0.5 costs the
 * data 2.9 dB, and it raises the peak power. A symbol that is cut off gives zeros.
 */
class CHANEST_API precoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<precoder>;

    /*!
     * \param fmt The frame format. Carriers with data in every data symbol are precoded.
     * \param scheme "generalized" correlates all carriers alike, "simple" adds one
     * carrier to all others, and "none" changes nothing. \param strength The correlation
     * p, between -1 / (carriers - 1) and 1, or for the simple scheme |A|, between 0
     * and 1. \param transmitters Above 1, the transmitters take turns, symbol by symbol,
     * at a correlation of 4/3 strength, and have half of that otherwise. The format's
     *        rows must be a multiple, and strength between 0 and 0.75.
     * \param transmitter Which of them this is, from 0.
     */
    static sptr make(const frame_format::sptr& fmt,
                     const std::string& scheme = "generalized",
                     double strength = 0.5,
                     int transmitters = 1,
                     int transmitter = 0);
};

} // namespace gr::chanest
