// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>
#include <gnuradio/sync_block.h>

#include <string>

namespace gr::chanest {

/*!
 * \brief Undoes a split_mapper on received symbols.
 * \ingroup chanest
 *
 * It belongs directly after ofdm_fft. Every later block then sees the format's own
 * constellation, so the usual equalizer and demapper give exact LLRs.
 */
class CHANEST_API split_demapper : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<split_demapper>;

    /*!
     * The parameters are those of the split_mapper.
     */
    static sptr make(const frame_format::sptr& fmt,
                     int parts = 4,
                     const std::string& pattern = "chirp");
};

} // namespace gr::chanest
