// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimators/path_estimator.h"
#include "estimators/path_observer.h"
#include "estimators/riccati_recursion.h"

namespace gr::chanest {

//! A Kalman filter on the path gains. Order 1 is (43) and (44) of Ros et al. (2010).
class kalman_tracker : public path_estimator
{
public:
    struct config {
        std::vector<double> delays, powers;
        double doppler = 0.01;
        double noise_var = 0.01;
        int order = 4;
        bool decision_directed = false;
    };

    kalman_tracker(const frame_format::sptr& fmt, const config& settings);

    const config& settings() const { return d_config; }
    void set_doppler(double doppler);
    void set_noise_var(double noise_var);
    //! Sets both, or throws and sets neither.
    void set_statistics(double doppler, double noise_var);
    //! Adds `gain_var`, the filter's own idea of each gain's squared error.
    stats_report report() const override;

private:
    void restart() override;
    bool update(int row, const gr_complex* received) override;
    void error_covariance(double noise_var, matrix& predicted, matrix& updated) override;
    void predict();
    double disturbance() const;

    config d_config;
    path_observer d_observer;
    fading_modes d_modes;
    double d_cell_power; //!< of a data cell as sent

    path_values d_state; //!< path after path, mode after mode
    riccati_recursion d_recursion;
};

} // namespace gr::chanest
