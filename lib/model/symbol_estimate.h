// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

namespace gr::chanest {

/*!
 * \brief The channel of one symbol, with a row of carriers for each antenna and port.
 *
 * With ramp running from -1/2 to 1/2 across the FFT window, a carrier's gain is
 * response + slope ramp + curvature (ramp² - 1/12).
 */
struct symbol_estimate {
    const gr_complex* response;
    const gr_complex* slope;     //!< null where the ICI is too weak to cancel
    const gr_complex* curvature; //!< null too, unless the Doppler is extreme
    //! 1 / the variance of all that these leave unexplained: the noise, and what the
    //! estimate's own error variance does to a cell. It has a row for each antenna.
    const float* weight;
};

} // namespace gr::chanest
