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
 * solves for the gains: (4) and (5) in docs/methods/auto.md. Rows of links lie
 * carrier_band::stride apart.
 */
class response_fit
{
public:
    //! Per carrier.
    struct powers {
        float error_variance, slope, slope_error, curvature;
    };

    //! How well the symbols have measured an antenna's links.
    struct quality {
        port_powers information; //!< the mean over the carriers
        bool is_coupled;         //!< the measurements lean on the prior
    };

    //! \p model must outlive this, and may change between the loads.
    explicit response_fit(const channel_model& model);

    //! \p prior must last until the next load. \p frequency is in radians per FFT window,
    //! by which a phase-locked loop turns back each symbol, but not its inside.
    void load(const gain_belief* prior, float frequency = 0);
    //! Takes a response that does not move, and is not to be fitted. Each link has an
    //! error variance.
    void hold(const gr_complex* response, const float* error_variances);
    void synthesize_slopes();
    void synthesize_curvature();
    //! Makes used() the response \p offset FFT windows later. Needs the slopes.
    void move_to(float offset);
    //! The same from where it is. A response that is held stays.
    void move_by(float distance);

    //! Adds to the likelihood a symbol that was decided with used(). If it \p is_alone,
    //! it replaces what is there, and the likelihood is taken about fitted().
    void add(int antenna, const decided_row& row, float data_error, bool is_alone);
    //! Moves fitted() to the MMSE estimate, and writes the antenna's measurements.
    quality solve(int antenna, gain_measurement* measured);
    //! The same where only the measurements are wanted. It may leave fitted() behind.
    void measure(int antenna, gain_measurement* measured);
    //! After solve() for a symbol alone: moves used() along, and judges the residuals.
    residual_sums follow(int antenna,
                         const decided_row& row,
                         const port_powers& information,
                         const fitted_row& out);
    //! From the gradient in the slopes, which has this much \p information per carrier.
    //! Returns the power per carrier by which they have moved.
    float solve_slopes(int link,
                       const gr_complex* score,
                       float information,
                       gain_measurement* measured);

    const powers& power(int link) const { return d_powers[link]; }
    const gr_complex* fitted() const { return d_fitted.data(); }
    //! The response to decide with.
    const gr_complex* used() const { return d_used.data(); }
    const gr_complex* slope() const { return d_slope.data(); }
    const gr_complex* curvature() const { return d_curvature.data(); }

private:
    float per_carrier() const;
    gr_complex* coupling(int antenna, int p, int q);
    float crosstalk(int antenna, int port, int subband);
    fit_quality fit_port(int antenna, int port, gain_measurement* measured);
    void move_port(int antenna, int port);

    const channel_model& d_model;
    const carrier_band& d_band;
    const gain_belief* d_prior = nullptr;
    gr_complex d_turning = 0;
    std::array<powers, max_antennas * max_ports> d_powers{};
    std::array<bool, max_antennas> d_has_score{};
    volk::vector<gr_complex> d_gains, d_correction, d_slopes, d_slope_correction;
    volk::vector<gr_complex> d_fitted, d_used, d_slope, d_curvature, d_score, d_step;
    volk::vector<gr_complex> d_coupling, d_product;
    volk::vector<float> d_information;
};

} // namespace gr::chanest
