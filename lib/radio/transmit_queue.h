// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio/soapy_stream.h"

#include <gnuradio/gr_complex.h>

#include <chrono>
#include <cstdint>
#include <functional>
#include <vector>

namespace gr::chanest {

/*!
 * \brief Gets every sample through a transmitting driver's queue, and onto the air.
 *
 * A driver may send only whole buffers, fill in silence when it has none, and drop what
 * it holds when its stream is closed, as a HackRF's does. None can be asked how much it
 * holds, so that is reckoned from the sample rate.
 */
class transmit_queue
{
public:
    using clock = std::chrono::steady_clock;

    explicit transmit_queue(soapy_stream& stream) : d_stream(stream) {}

    void set_rate(double rate) { d_rate = rate; }
    //! For a stream that was closed.
    void clear() { d_filled = 0; }

    soapy_stream::transfer write(const void* const* samples, int count, bool ends_burst);
    //! Silence, up to the end of the driver's buffer at most.
    soapy_stream::transfer pad(bool ends_burst);

    //! Whether samples wait in a buffer that is not full.
    bool is_holding() const { return d_filled > 0; }
    //! Whether a burst would lie across two buffers, where an underflow could split it,
    //! though one could hold it.
    bool would_split(int64_t burst_len) const;
    //! The time by which a waiting buffer must be filled, lest the radio run dry.
    clock::time_point needed_by() const;

    //! Returns when all has been sent, or the driver has stalled, or `gives_up()`.
    void drain(const std::function<bool()>& gives_up);

private:
    clock::duration time_of(int64_t samples) const;

    soapy_stream& d_stream;
    std::vector<gr_complex> d_silence;
    double d_rate = 1;
    int d_filled = 0;
    clock::time_point d_due; //!< when the whole buffers will have been sent
};

} // namespace gr::chanest
