// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end/sample_history.h"
#include "front_end/signal_band.h"

namespace gr::chanest {

/*!
 * \brief Zeroes impulses, such as those of ignition systems and switches.
 *
 * An impulse is a short run of samples that stands above the level both before and after
 * it, which the onset of a burst does not. The signal has such peaks too, where many
 * cells are alike. But they fill the guard band only at a symbol's edge, and there the
 * prefix repeats them. So a run is zeroed if that leaves less in the guard band, and it
 * has no copy an FFT length away. Without a guard band, nothing is. Samples are held back
 * only from a peak on.
 */
class impulse_blanker
{
public:
    //! The level is the mean over this many samples.
    static constexpr int level_len = 64;

    explicit impulse_blanker(const signal_band& band);

    //! It reads this many samples before those that it has cleaned.
    int lookback() const { return d_fft_len + 2 * level_len; }

    void restart(int64_t position);
    //! Cleans what it can of the samples before \p end, and returns where that ends.
    int64_t clean(sample_history& samples, int64_t end);

private:
    int examine(gr_complex* peak, int64_t available);
    bool fills_guard_band(const gr_complex* run, int count) const;

    const int d_fft_len;
    const int d_longest;                  //!< samples in an impulse
    std::vector<gr_complex> d_guard_pass; //!< a filter's taps; none without a guard band
    int64_t d_position = 0, d_block_end = 0;
    float d_level = 0;
};

} // namespace gr::chanest
