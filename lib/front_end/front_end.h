// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end/impulse_blanker.h"
#include "front_end/neighbour_filter.h"
#include "front_end/tone_canceller.h"

namespace gr::chanest {

/*!
 * \brief Holds each antenna's recent samples, and rids them of steady tones, impulses and
 * neighbours outside the band, in that order.
 *
 * Samples that have none of those pass unchanged. All work is done at fixed places in the
 * stream, so the result does not depend on how the input is cut.
 */
class front_end
{
public:
    //! A stream is searched for tones all the time. Between bursts the caller knows when
    //! to, and each burst measures its own DC offset, which a gain control may change.
    enum class traffic { bursts, stream };

    //! The last three are as for sample_history. \p margin must be least_margin() or
    //! more.
    front_end(const signal_band& band,
              traffic kind,
              int antennas,
              int span,
              int margin,
              int64_t first = 0);

    //! Samples that it reads on either side of the clean ones' end.
    static int least_margin(int fft_len);

    //! Takes as many of each antenna's samples, from \p first on, as fit. Returns that.
    int push(const gr_complex* const* antennas, size_t first, int count);
    void finish();
    //! Forgets all samples and tones, and goes on from \p position.
    void restart(int64_t position);
    //! The caller will not read before \p position again.
    void release(int64_t position);

    //! Cleans what it can of the samples pushed, up to the end of a stretch.
    //! Returns false if there are none left.
    bool advance();
    //! Cleans no more than is needed to reach \p position. Returns whether it has.
    bool reach(int64_t position);
    //! The samples before this one are clean, and will not change.
    int64_t clean_end() const { return d_clean; }
    const std::vector<sample_history>& samples() const { return d_samples; }

    //! Whether advance() has just ended a stretch, which seek_tones() can then search.
    bool ends_stretch() const { return d_taken == d_stretch_end; }
    int stretch_len() const { return d_stages[0].tones.stretch_len(); }
    int64_t stretch_end() const { return d_stretch_end; }
    //! A tone must hold \p least_share of the stretch's power.
    void seek_tones(int antenna, float least_share);
    const std::vector<tone_canceller::line>& tones(int antenna) const
    {
        return d_stages[antenna].tones.lines();
    }
    bool has_neighbour(int antenna) const
    {
        return d_stages[antenna].neighbours.is_active();
    }
    //! The signal's CFO is within \p reach spacings of \p cfo.
    void tune(int cfo, int reach);

private:
    struct stages {
        tone_canceller tones;
        impulse_blanker impulses;
        neighbour_filter neighbours;
    };

    bool take(int64_t limit);

    const traffic d_traffic;
    std::vector<sample_history> d_samples;
    std::vector<stages> d_stages;
    int64_t d_start = 0, d_taken = 0, d_stretch_end = 0, d_clean = 0;
};

} // namespace gr::chanest
