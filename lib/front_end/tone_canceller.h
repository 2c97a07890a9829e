// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end/sample_history.h"
#include "front_end/signal_band.h"
#include "math/fft.h"

namespace gr::chanest {

/*!
 * \brief Finds steady tones, such as a radio's DC offset and spurs, and subtracts them.
 *
 * The signal's own pilots may be as steady. So a line counts as a tone only if it is
 * stronger, against the spectrum on both sides of it, than a carrier can be.
 *
 * A Kalman filter follows each tone's phase and frequency. It weighs every block of
 * samples by how quiet it is, so it learns between packets and coasts through them.
 */
class tone_canceller
{
public:
    static constexpr int max_tones = 6;

    struct line {
        float frequency; //!< cycles per sample
        float power;
    };

    //! A stretch, which is what search() looks at, has this many blocks: a power of 2
    //! from 4 up.
    tone_canceller(const signal_band& band, int stretch_blocks);

    //! About a symbol. While there are tones, samples are held back until one is whole.
    int block_len() const { return d_block_len; }
    int stretch_len() const { return static_cast<int>(d_stretch.size()); }

    //! Forgets the tones. A stretch begins at \p position.
    void restart(int64_t position);
    //! Cleans what it can of the samples before \p end, and returns where that ends.
    //! \p end must not lie beyond the present stretch.
    int64_t clean(sample_history& samples, int64_t end);
    //! Cleans the last, partial block of a stream that has been finished.
    void finish(sample_history& samples);

    //! Looks for new tones in the stretch that has just ended. Each must hold \p
    //! least_share of its power. With \p leaves_dc, a DC offset is taken only together
    //! with another tone, whose filter it would disturb.
    void search(float least_share, bool leaves_dc);
    //! That stretch, less the tones that search() found in it.
    const std::vector<gr_complex>& stretch() const { return d_stretch; }

    //! The tones as they were when the present stretch began.
    const std::vector<line>& lines() const { return d_lines; }
    //! Whether one has been found or dropped since then.
    bool has_changed() const { return d_count != d_lines.size(); }

private:
    struct tone {
        gr_complexd amplitude; //!< at the middle of the next block
        double frequency;      //!< radians per sample
        double phase_variance, covariance, frequency_variance; //!< per block
        double absence; //!< the evidence that it has stopped, in nats (CUSUM)
        double table_frequency;
        gr_complexd table_turn;        //!< over a block
        std::vector<gr_complex> table; //!< about the block's middle
    };

    void fill_table(tone& one) const;
    void clean_block(gr_complex* samples, size_t first_tone);
    void update(tone& one, gr_complexd error, double noise, gr_complex* samples) const;
    void predict(tone& one, double noise) const;
    bool find_tone(float least_share);
    float power_beside(int bin);

    const int d_fft_len, d_block_len;
    //! The signal's power density over that of white noise of the same power, at most.
    const double d_concentration;
    double d_least_ratio; //!< of a tone to power_beside()
    batch_fft d_fft;
    std::vector<float> d_window;
    std::vector<gr_complex> d_rotation, d_stretch;
    std::vector<tone> d_tones; //!< the first d_count are in use
    size_t d_count = 0;
    std::vector<line> d_lines;
    int64_t d_start = 0, d_cleaned = 0;
};

} // namespace gr::chanest
