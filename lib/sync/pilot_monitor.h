// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>

#include <array>

namespace gr::chanest {

/*!
 * \brief Notices when the pilots leave the places where the lock expects them, as they do
 * when whole symbols are lost.
 *
 * It measures how coherent the pilots' responses are, from one to the next in frequency
 * and in time. Cells that are no pilots, or the wrong ones, have no coherence.
 */
class pilot_monitor
{
public:
    pilot_monitor(frame_format::sptr fmt, int antennas);

    void restart();
    //! Adds one antenna's carriers.
    void add(int row, int antenna, const gr_complex* carriers, float weight);
    //! Ends a symbol. Returns false if a coherence has fallen clearly below its usual.
    bool holds();

private:
    const frame_format::sptr d_fmt;
    std::vector<gr_complex> d_last;         //!< response, by antenna and carrier
    std::array<gr_complex, 2> d_products{}; //!< in frequency, and in time
    std::array<float, 2> d_usual{}, d_scatter{};
    float d_power = 0, d_pilots = 0, d_measured = 0;
    int d_symbols = 0;
};

} // namespace gr::chanest
