// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>
#include <gnuradio/sync_block.h>

#include <string>

namespace gr::chanest {

/*!
 * \brief Undoes a precoder: soft symbols and their variance in, and out.
 * \ingroup chanest
 *
 * It belongs between the equalizer and the demapper.
 */
class CHANEST_API deprecoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<deprecoder>;

    /*!
     * The parameters are those of the precoder.
     */
    static sptr make(const frame_format::sptr& fmt,
                     const std::string& scheme = "generalized",
                     double strength = 0.5,
                     int transmitters = 1,
                     int transmitter = 0);
};

} // namespace gr::chanest
