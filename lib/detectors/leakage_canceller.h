// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "grid/symbol_plan.h"
#include "math/linalg.h"
#include "model/carrier_band.h"

namespace gr::chanest {

/*!
 * \brief Cancels what a neighbouring signal or a tone in the guard bands leaks into the
 * carriers in use (adjacent-channel interference).
 *
 * The FFT's rectangular window gives every frequency side lobes that fall as 1 /
 * distance. Those of nearby frequencies look alike, so the leakage of a whole guard band
 * has only a few dimensions. Their power follows from the guard carriers, and their
 * values from the residuals of a detected symbol.
 */
class leakage_canceller
{
public:
    //! \p band must outlive this.
    explicit leakage_canceller(const carrier_band& band);

    void clear();
    //! Adds a symbol's guard carriers to the mean.
    void measure(const gr_complex* received);
    //! Whether the leakage is worth cancelling beside this noise.
    bool matters(float noise) const;
    //! Fits it to the \p residual of a symbol, whose decisions leave a data cell this
    //! much \p doubt. Returns the log likelihood ratio in favour of there being any.
    double
    fit(const symbol_plan& plan, const gr_complex* residual, float doubt, float noise);
    //! Subtracts the last fit.
    void cancel(gr_complex* received) const;

private:
    //! A run of guard carriers, which may wrap round the ends of the FFT.
    struct zone {
        int first, count;
        float leakage; //!< the energy of its side lobes, for a power of 1 in the run
        float power = 0;
    };

    float excess(const zone& part, float noise) const;

    const carrier_band& d_band;
    std::vector<zone> d_zones;
    int d_symbols = 0;
    matrix d_lobes, d_gram, d_solved; //!< a column for each carrier
    std::vector<gr_complexd> d_amplitudes;
    std::vector<gr_complex> d_score;
    std::vector<float> d_information;
};

} // namespace gr::chanest
