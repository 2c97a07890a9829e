// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimators/pilot_geometry.h"
#include "model/path_basis.h"
#include "sync/timing_detector.h"

namespace gr::chanest {

/*!
 * \brief Timing for paths of known delays: the shift at which they best explain the
 * pilots.
 *
 * The gains are fitted afresh to every row, so fading does not disturb the measurement.
 */
class path_timing : public timing_detector
{
public:
    path_timing(frame_format::sptr fmt, const std::vector<double>& delays);

    void clear() override { d_sums = {}; }
    void add(int row, const gr_complex* carriers, float energy, double weight) override;
    //! The paths would not fit them.
    //! One Gauss-Newton step, good for errors up to about a third of a sample.
    timing_error measure(double expected) override;
    void learn(double samples) override;

    void forget() { d_usual_misfit = 0; }
    //! The energy of the row's pilots that the paths explain.
    double explained(int row, const gr_complex* carriers);

private:
    struct sums {
        double slope = 0, curvature = 0; //!< of the misfit, by the shift
        double misfit = 0, absolute_misfit = 0;
        double freedom = 0;
    };

    //! Fits gains to pilots times \p weighted, and returns the energy of the fit.
    double fit(const cell_pattern& pattern, const gr_complex* weighted);

    const frame_format::sptr d_fmt;
    const path_basis d_basis;
    const pilot_geometry d_geometry;
    sums d_sums;
    double d_usual_misfit = 0;
    path_values d_correlations, d_gains;
    std::vector<gr_complex> d_per_path, d_weighted, d_response;
};

} // namespace gr::chanest
