// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimators/gain_filter.h"
#include "packet/burst_reader.h"
#include "packet/packet_format.h"
#include "packet/subspace_fit.h"

namespace gr::chanest {

/*!
 * \brief Follows the channel through one burst, by its pilots and soft decisions.
 *
 * The response is a few coefficients in a delay subspace. A bank of Kalman filters, one
 * for each of a ladder of Doppler shifts, sees each symbol's measurement of them, and the
 * likeliest so far predicts the next symbol. While that is a slow one, a phase-locked
 * loop takes out phase noise and what is left of the carrier offset.
 */
class burst_tracker
{
public:
    //! Shares \p fit and \p reader, which it sets anew in each call.
    burst_tracker(const preamble& shape,
                  int max_symbols,
                  subspace_fit& fit,
                  burst_reader& reader);

    //! A \p thorough run solves fades jointly and leaves the phase to the filters.
    void start(const burst_alignment& alignment, bool thorough);
    //! Goes forward until \p symbols have been tracked.
    void track(const sample_view& samples, const packet_format& format, int symbols);
    //! Detects every symbol again, with the channel that all the others give it.
    void refine(const packet_format& format);

    soft_symbols symbols() const
    {
        return { d_cells.data(), d_precision.data(), d_tracked };
    }
    //! Of the last pass: the variance of the decisions over the cells' power.
    float doubt() const { return d_pass.doubt / std::max(d_pass.cell_power, 1e-9); }
    double snr_db() const;
    double doppler() const;
    //! The alignment's, corrected by the rotation seen through the burst.
    double cfo() const;
    //! At the last symbol, in the input's units and with the middle path at delay 0.
    void last_response(gr_complex* response) const;

private:
    //! Sums over the symbols of one pass.
    struct pass_totals {
        double doubt = 0, cell_power = 0, received = 0, noise = 0, gains = 0, slopes = 0;
        gr_complexd turning = 0;
    };

    void prepare();
    void synthesize(const gain_belief& prior, bool moving);
    void catch_phase_jump(const symbol_layout& layout,
                          const gain_belief& prior,
                          gr_complex* received);
    void measure(int symbol,
                 const symbol_layout& layout,
                 const gain_belief& prior,
                 bool locks_phase);
    void turn_back(float angle, gr_complex* received);

    int d_fft_len, d_cp_len, d_training;
    subspace_fit& d_fit;
    burst_reader& d_reader;
    ep_equalizer d_equalizer;
    std::vector<gain_filter> d_filters;
    std::vector<double> d_misfits; //!< negative log likelihood of each filter
    gain_smoother d_smoother;
    std::vector<float> d_active;

    burst_alignment d_alignment;
    bool d_thorough = false;
    int d_tracked = 0, d_best = 0;
    double d_phase = 0, d_frequency = 0; //!< of the loop; radians, and radians per symbol
    float d_noise_var = 0;
    pass_totals d_pass;

    int d_stride;
    std::vector<gr_complex> d_received, d_cells, d_measured;
    std::vector<float> d_precision, d_measured_variance;
    std::vector<gr_complex> d_correction, d_gains, d_rates, d_prior_response, d_response,
        d_slope, d_score;
    std::vector<float> d_weights;
};

} // namespace gr::chanest
