// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/antenna_input.h"
#include "sync/prefix_profile.h"
#include "sync/symbol_cursor.h"

namespace gr::chanest {

/*!
 * \brief Watches the prefixes of a stream in lock.
 *
 * From them it tracks the CFO and each antenna's weight, and it notices when the signal
 * goes or the FFT window leaves the clean zone.
 */
class prefix_tracker
{
public:
    //! \p antennas must outlive this.
    prefix_tracker(const frame_format& fmt,
                   const occupied_band& band,
                   antenna_inputs& antennas);

    //! Starts from a CFO that was measured over \p symbols.
    void restart(double cfo, int symbols);
    //! After a search. The centre of \p zone is counted from the start of the window.
    void resume(const prefix_profile::zone& zone, double cfo);
    //! The window has become \p samples later.
    void follow(double samples) { d_zone.centre -= samples; }
    const prefix_profile::zone& zone() const { return d_zone; }

    //! Takes the symbol at the cursor, and corrects its CFO. Returns false if the
    //! prefixes are not as they should be. Reads up to 3 symbols either side of it.
    bool track(symbol_cursor& cursor);

private:
    gr_complexd measure(const symbol_cursor& cursor);

    const int d_fft_len, d_cp_len;
    const double d_resolution;
    const int d_stride; //!< one symbol in this many is measured
    antenna_inputs& d_antennas;
    prefix_profile d_profile;
    prefix_profile::zone d_zone;
    unsigned d_symbols = 0;
    //! Measurements in d_profile and d_rotation.
    int d_profiled = 0, d_averaged = 0;
    gr_complexd d_rotation; //!< the mean of repetition() in the zone
    double d_recent_correlation = 0;
};

} // namespace gr::chanest
