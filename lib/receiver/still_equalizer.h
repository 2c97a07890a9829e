// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "grid/plan_source.h"
#include "support/lazy_table.h"
#include "sync/burst_aligner.h"

#include <volk/volk_alloc.hh>

namespace gr::chanest {

/*!
 * \brief The least effort for a packet: the training's response serves every symbol, and
 * only the common phase error is followed.
 *
 * With plain least squares and the pilots' phase, this is the textbook receiver.
 */
class still_equalizer
{
public:
    //! \p band and \p reader must outlive this.
    still_equalizer(const carrier_band& band, int max_symbols, burst_reader& reader);

    void start(const aligned_burst& burst, bool textbook);
    //! Takes the next symbol after the training. Returns false once the residuals show
    //! that the channel does not hold still.
    bool equalize(int symbol, const symbol_plan& plan);

    soft_symbols symbols(int count) const
    {
        return { d_cells[0], d_precision[0], count };
    }
    //! The residuals' power over what the training led one to expect.
    float residual_ratio() const { return d_residual_sum / std::max(d_symbols, 1); }
    //! Radians per symbol by which the cells have turned.
    double turn_per_symbol() const { return d_phase / std::max(d_symbols, 1); }
    //! Summed over all cells, at the noise that the training showed.
    float snr_sum() const { return d_snr_sum; }

private:
    void turn_back(gr_complex* cells, float angle);

    const carrier_band& d_band;
    burst_reader& d_reader;
    const int d_fft_len, d_antennas;
    lazy_table<gr_complex> d_cells;
    lazy_table<float> d_precision;
    volk::vector<gr_complex> d_taps, d_received, d_mean;
    volk::vector<float> d_gain, d_variance;

    bool d_textbook = false;
    int d_symbols = 0;
    float d_error_share = 0, d_recent = 0, d_residual_sum = 0, d_snr_sum = 0,
          d_tolerated = 0;
    double d_phase = 0, d_frequency = 0;
};

} // namespace gr::chanest
