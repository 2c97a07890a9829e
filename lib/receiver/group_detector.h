// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimators/gain_filter.h"
#include "estimators/phase_loop.h"
#include "grid/symbol_plan.h"
#include "model/channel_model.h"
#include "receiver/cell_likelihood.h"

#include <volk/volk_alloc.hh>

namespace gr::chanest {

/*!
 * \brief Detects a group of neighbouring symbols with one tap per carrier, and measures
 * the channel once from all of them.
 *
 * Within a group, each carrier's response is a straight line in time. ICI counts as
 * noise, and the noise is white.
 */
class group_detector
{
public:
    struct symbol {
        symbol_plan plan;
        const gr_complex* received; //!< a row for each antenna
        float offset;               //!< from the group's middle, in FFT windows
        double phase;               //!< by which it is turned back
        gr_complex* cells;
        float* precision;
    };

    //! \p model must outlive this. Its noise is kept up to date by follow_noise().
    explicit group_detector(channel_model& model);

    //! \p prior is for the middle of the group, and must last until the next one.
    void start_group(const gain_belief* prior);

    //! Only writes the cells and their precision.
    void equalize(const symbol& one) const;
    //! Adds a symbol without data to the measurement.
    void take_training(const symbol& one);
    //! Equalizes, decides, and adds the symbol to the measurement. With a \p loop, that
    //! corrects the phase first. Returns the share of the precision that the residuals
    //! bear out, by which it has been scaled.
    float detect(symbol& one, phase_loop* loop);

    //! Fits the gains to the symbols that were added.
    void measure(gain_measurement* measured);
    //! After measure() on the training: starts the burst and its first group from the
    //! response that was fitted.
    void end_training();
    //! After measure().
    void follow_noise();

    //! Since the training: the residuals of the worst carrier over those of the mean one.
    float residual_peak() const;
    //! In the middle of the group.
    const gr_complex* response() const { return d_response.data(); }

private:
    struct antenna_state {
        float error_variance;  //!< of a carrier's response, before the fit
        float fitted_variance; //!< and after it
        float residual, cells; //!< a weighted sum of squares, and its terms
        float noise_evidence;  //!< in cells
    };

    void clear_sums();
    decision_sums decide(const symbol& one);
    decision_sums lock_phase(symbol& one, phase_loop& loop);
    void add(const symbol& one, float trust, float noise_weight);

    channel_model& d_model;
    const carrier_band& d_band;
    const volk::vector<float> d_active;
    const gain_belief* d_prior = nullptr;
    std::array<antenna_state, max_antennas> d_states{};
    volk::vector<gr_complex> d_gains, d_correction;
    volk::vector<gr_complex> d_response, d_slope, d_score; //!< by antenna and carrier
    volk::vector<float> d_residuals;
    volk::vector<gr_complex> d_mean;
    volk::vector<float> d_variance;
    //! By carrier, summed over the symbols: the decisions' power, and their variance over
    //! the noise.
    volk::vector<float> d_power, d_missing;
    volk::vector<float> d_information;
    float d_symbols = 0, d_mean_missing = 0;
};

} // namespace gr::chanest
