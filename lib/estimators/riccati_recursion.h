// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimators/fading_modes.h"

namespace gr::chanest {

/*!
 * \brief The half of a Kalman filter on path gains that no received value enters: its
 * error covariance and its Kalman gain.
 *
 * A step costs the cube of the number of paths. But the pilots repeat with every frame,
 * so the recursion settles into a periodic steady state. From then on the last frame's
 * steps are handed out again, until the model or the order of the patterns changes.
 */
class riccati_recursion
{
public:
    struct step {
        const cell_pattern* pattern = nullptr;
        //! Takes the error of the least-squares gains to the correction of the state,
        //! which is path after path, mode after mode.
        matrix kalman_gain;
        //! The covariance of the path gains' error, before and after the correction.
        matrix predicted, updated;
    };

    //! A frame has \p rows symbols.
    riccati_recursion(int rows, std::vector<double> powers, const fading_modes& modes);

    //! \p modes must keep their order.
    void set_model(const fading_modes& modes, double noise_var);
    //! Goes back to the prior.
    void restart();
    //! For the next symbol, whose \p pattern may be null and must otherwise outlive this.
    //! Returns false, and restarts, if rounding has spoilt the covariance.
    bool advance(const cell_pattern* pattern);

    const step& last() const { return d_steps[d_last]; }
    bool is_steady() const { return d_steady; }

private:
    void predict();
    bool correct(const cell_pattern& pattern, matrix& kalman_gain);
    void gain_covariance(matrix& out) const;
    bool compute(const cell_pattern* pattern, step& out);
    bool repeats(const step& earlier) const;
    void leave_steady_state();

    const std::vector<double> d_powers;
    const int d_paths, d_order;
    fading_modes d_modes;
    double d_noise_var = 1;

    matrix d_covariance; //!< of the state's error
    //! The last frame's steps, as a ring. d_covariance is the one after d_computed.
    std::vector<step> d_steps;
    size_t d_last = 0, d_computed = 0;
    size_t d_repeats = 0; //!< steps in a row that were like those a frame earlier
    bool d_steady = false;

    step d_next;
    matrix d_view, d_path_view, d_cross, d_innovation, d_weights;
};

} // namespace gr::chanest
