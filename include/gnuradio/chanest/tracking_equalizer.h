// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>
#include <gnuradio/digital/ofdm_equalizer_base.h>

namespace gr::chanest {

/*!
 * \brief The trackers as an equalizer for GNU Radio's ofdm_frame_equalizer_vcvc.
 * \ingroup chanest
 *
 * Tracking starts from the packet's `ofdm_sync_chan_taps`, or without them from the
 * pilots. Cells come out divided by the response, with no decision made. A packet that
 * outlasts the grid goes on from the grid's first row with data.
 *
 * `first_row` is the row of a packet's first symbol: with the gr-ofdm preset, 2 for the
 * header and 3 for the payload. See tracking_loop and kalman_estimator for the rest.
 */
class CHANEST_API tracking_equalizer : public digital::ofdm_equalizer_base
{
public:
    using sptr = std::shared_ptr<tracking_equalizer>;

    static sptr loop(const frame_format::sptr& fmt,
                     const std::vector<double>& delays,
                     double natural_freq = 0.03,
                     double damping = 0.7,
                     int first_row = 0,
                     bool decision_directed = true);

    static sptr kalman(const frame_format::sptr& fmt,
                       const std::vector<double>& delays,
                       const std::vector<double>& powers,
                       double doppler,
                       double noise_var,
                       int first_row = 0,
                       bool decision_directed = true);

protected:
    using ofdm_equalizer_base::ofdm_equalizer_base;
};

} // namespace gr::chanest
