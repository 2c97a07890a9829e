// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>
#include <gnuradio/sync_block.h>

namespace gr::chanest {

/*!
 * \brief FFT windows to OFDM symbols: a unitary FFT with DC at index fft_len / 2.
 * \ingroup chanest
 *
 * A window that holds NaN or Inf gives zeros.
 */
class CHANEST_API ofdm_fft : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<ofdm_fft>;

    static sptr make(const frame_format::sptr& fmt);
};

} // namespace gr::chanest
