// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/chanest/frame_format.h>

namespace gr::chanest {

/*!
 * \brief Samples to FFT windows: one vector of fft_len samples per symbol.
 * \ingroup chanest
 *
 * The stream, and every `frame_start` tag, begins with the prefix of a symbol. A symbol
 * whose window is cut off gives no output, and one that holds NaN or Inf gives zeros.
 */
class CHANEST_API cp_remover : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<cp_remover>;

    /*!
     * \param fmt The frame format.
     * \param backoff Starts the window this many samples early (0 to cp_len), to keep the
     *        next symbol's precursors out of it. Every path then seems that much later.
     */
    static sptr make(const frame_format::sptr& fmt, int backoff = 0);
};

} // namespace gr::chanest
