// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimators/gain_filter.h"
#include "model/delay_basis.h"

namespace gr::chanest {

//! How well one symbol has measured a subband.
struct fit_quality {
    float information;    //!< the mean over the carriers
    float precision;      //!< of each gain; lower where the cells confuse the gains
    float error_variance; //!< of a carrier's response, without that carrier's own cell
};

/*!
 * \brief The MMSE estimate of one subband's gains from one symbol and a prior.
 *
 * The symbol's log likelihood is given carrier by carrier, as a quadratic in the
 * response. The normal equations are solved by conjugate gradients, so the cost is
 * proportional to the number of gains.
 *
 * \param score The gradient, at the prior's gains plus \p correction.
 * \param information The curvature. Both have carrier_band::spare more values.
 * \param crosstalk What the errors of other ports' responses add, over the noise.
 * \param correction Is moved to the estimate, less the prior.
 * \param measured Gets what takes a Kalman filter from the prior to that estimate.
 */
fit_quality fit_gains(const carrier_band& band,
                      const delay_basis& basis,
                      const gr_complex* score,
                      const float* information,
                      float crosstalk,
                      const gain_belief* prior,
                      gr_complex* correction,
                      gain_measurement* measured);

} // namespace gr::chanest
