// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimators/gain_fit.h"
#include "model/channel_model.h"
#include "receiver/cell_likelihood.h"

#include <volk/volk_alloc.hh>

namespace gr::chanest {

/*!
 * \brief The channel estimate of one update of the filter, as its symbols improve it.
 *
 * It starts from what all other symbols imply, gathers the log likelihood of its own, and
 * solves for the gains: (4) and (5) in docs/methods/auto.md. Rows of antennas lie
 * carrier_band::stride apart.
 */
class response_fit
{
public:
    //! Per carrier.
    struct powers {
        float error_variance, slope, slope_error, curvature;
    };

    //! \p model must outlive this, and may change between the loads.
    explicit response_fit(const channel_model& model);

    //! \p prior must last until the next load. \p frequency is in radians per FFT window,
    //! by which a phase-locked loop turns back each symbol, but not its inside.
    void load(const gain_belief* prior, float frequency = 0);
    //! Takes a response that does not move, and is not to be fitted.
    void hold(const gr_complex* response, const float* error_variances);
    void synthesize_slopes();
    void synthesize_curvature();
    //! Makes used() the response \p offset FFT windows later. Needs the slopes.
    void move_to(float offset);

    //! Adds to the likelihood a symbol that was decided with used().
    void add(int antenna, const decided_row& row, float data_power);
    //! The same for a symbol that makes up the likelihood alone.
    void replace(int antenna, const decided_row& row, float data_power);
    //! Moves fitted() to the MMSE estimate, and writes the antenna's measurements.
    fit_quality solve(int antenna, gain_measurement* measured);
    //! After replace() and solve(): moves used() along, and judges the residuals.
    residual_sums
    follow(int antenna, const decided_row& row, float information, fitted_row out);
    //! From the gradient in the slopes, which has this much \p information per carrier.
    //! Returns the power per carrier by which they have moved.
    float solve_slopes(int antenna,
                       const gr_complex* score,
                       float information,
                       gain_measurement* measured);

    const powers& power(int antenna) const { return d_powers[antenna]; }
    const gr_complex* fitted() const { return d_fitted.data(); }
    //! The response to decide with.
    const gr_complex* used() const { return d_used.data(); }
    const gr_complex* slope() const { return d_slope.data(); }
    const gr_complex* curvature() const { return d_curvature.data(); }

private:
    int gains_per_antenna() const { return d_model.gains() / d_model.antennas; }
    float per_carrier() const;

    const channel_model& d_model;
    const carrier_band& d_band;
    const gain_belief* d_prior = nullptr;
    gr_complex d_turning = 0;
    std::array<powers, max_antennas> d_powers{};
    std::array<bool, max_antennas> d_has_score{};
    volk::vector<gr_complex> d_gains, d_correction, d_slopes, d_slope_correction;
    volk::vector<gr_complex> d_fitted, d_used, d_slope, d_curvature, d_score, d_before;
    volk::vector<float> d_information;
};

} // namespace gr::chanest
