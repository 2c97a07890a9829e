// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end/sample_history.h"
#include "front_end/signal_band.h"
#include "math/fft.h"

namespace gr::chanest {

/*!
 * \brief Takes out what is far stronger than the signal and lies outside its band.
 *
 * The FFT's rectangular window would spread such a neighbour over the signal's carriers.
 * Its part of the short-time spectrum is subtracted, so the signal's band is never
 * changed, and the filter may come and go at any time. While there is no neighbour, it
 * only probes the spectrum now and then, and holds no sample back.
 */
class neighbour_filter
{
public:
    //! It changes none of the last \p spared samples, which an earlier stage still reads.
    neighbour_filter(const signal_band& band, int spared);

    //! It reads this many samples on either side of a position.
    int frame_len() const { return static_cast<int>(d_window.size()); }

    void restart(int64_t position);
    //! The signal's CFO is within \p reach spacings of \p cfo.
    void tune(int cfo, int reach);
    //! Cleans what it can of the samples before \p end, and returns where that ends.
    int64_t clean(sample_history& samples, int64_t end);
    bool is_active() const { return d_active; }

private:
    void measure(const gr_complex* frame);
    float signal_level() const;
    void synthesize();

    const signal_band d_band;
    const int d_spared;
    batch_fft d_forward, d_backward;
    std::vector<float> d_window;
    //! By carrier: the power in the last frame, and its recent mean over the signal's.
    std::vector<float> d_powers, d_ratios;
    std::vector<uint8_t> d_stopped;
    std::vector<gr_complex> d_tail; //!< of the last frame, yet to be subtracted
    int d_cfo = 0, d_reach = 0;
    bool d_active = false;
    int64_t d_position = 0; //!< of the next frame if active, else the next probe's end
};

} // namespace gr::chanest
