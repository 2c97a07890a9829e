// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimators/pilot_geometry.h"

namespace gr::chanest {

/*!
 * \brief An autoregressive model of a Jakes path of unit power, in modal form.
 *
 * The gain is the sum of the modes. Each symbol multiplies a mode by its pole and adds a
 * share of one white process. Unlike the coefficients of the same model, modes stay well
 * conditioned however slow the fading.
 */
struct fading_modes {
    static constexpr int max_order = 6;

    //! \p doppler is the largest shift, in radians per symbol.
    fading_modes(int order, double doppler);

    double omega; //!< that shift
    path_values poles;
    path_values rates; //!< each mode's derivative, per symbol and unit of the mode
    matrix covariance; //!< of the modes, in the long run
};

} // namespace gr::chanest
