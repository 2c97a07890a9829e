// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>
#include <gnuradio/sync_block.h>

#include <string>

namespace gr::chanest {

/*!
 * \brief Symbols to response, slope and error variance, from each path's gain and Doppler
 * shift on the latest training symbol (Song, 2009, Algorithm 1). \ingroup chanest
 *
 * A training symbol is a row with pilots and no data. For each, `stats` has `gains` at
 * the first sample of its FFT window, `dopplers`, `iterations` and `converged`.
 */
class CHANEST_API taylor_ml_estimator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<taylor_ml_estimator>;

    /*!
     * \param fmt The frame format. A training symbol must tell the delays apart.
     * \param delays Of the paths, 0 to cp_len samples.
     * \param order Of the Taylor series, 2 (the thesis) or 3.
     * \param expansion About the window's "middle", starting from a linear fit, or about
     *        its "start", from a fixed guess, as in the thesis.
     * \param tolerance Stops once no gain or Doppler changes by more than this fraction.
     * \param max_iterations Stops here in any case.
     */
    static sptr make(const frame_format::sptr& fmt,
                     const std::vector<double>& delays,
                     int order = 3,
                     const std::string& expansion = "middle",
                     double tolerance = 0.01,
                     int max_iterations = 100);
};

} // namespace gr::chanest
