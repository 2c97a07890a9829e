// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/chanest/frame_format.h>

#include <string>

namespace gr::chanest {

/*!
 * \brief Gives each carrier of a modulator's samples its own part of a constellation.
 * \ingroup chanest
 *
 * The modulator draws from the first part, and this block turns each data cell into the
 * part of its carrier. A symbol that is cut off gives zeros.
 */
class CHANEST_API split_mapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<split_mapper>;

    /*!
     * \param fmt A format from split_format().
     * \param parts As given to split_format().
     * \param pattern The order of the parts along the carriers. "chirp" keeps the peak
     *        power low; "alternating" puts a pulse into every symbol.
     */
    static sptr make(const frame_format::sptr& fmt,
                     int parts = 4,
                     const std::string& pattern = "chirp");
};

} // namespace gr::chanest
