// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::chanest {

/*!
 * \brief A second-order phase-locked loop for the common phase error, with the gains of
 * a Kalman filter, so that it coasts through a fade.
 *
 * The phase is a random walk on top of a steady frequency. Angles are radians, and times
 * are symbols.
 */
class phase_loop
{
public:
    //! At a phase that is known, and a frequency of 0 with this variance.
    explicit phase_loop(double frequency_variance = 0)
        : d_frequency_variance(frequency_variance)
    {
    }

    double frequency() const { return d_frequency; }
    //! The mean of the squared errors, each over its expected variance. Well above 1, the
    //! phase is less steady than the loop assumes.
    double surprise() const { return d_surprise / std::max(d_symbols, 1); }

    //! Takes the gradient and curvature of the next symbol's log likelihood at the phase
    //! that frequency() predicts for it. Returns the correction to that phase.
    float update(float gradient, float curvature)
    {
        d_phase_variance += 2 * d_covariance + d_frequency_variance + phase_noise;
        d_covariance += d_frequency_variance;

        const double rest = 1 / (1 + d_phase_variance * curvature);
        d_surprise += gradient * gradient * rest / (curvature + 1e-9);
        d_symbols++;
        d_frequency_variance -= d_covariance * d_covariance * curvature * rest;
        d_phase_variance *= rest;
        d_covariance *= rest;
        d_frequency += d_covariance * gradient;
        return std::clamp(d_phase_variance * gradient, -largest_step, largest_step);
    }

private:
    static constexpr double phase_noise = 1e-4; //!< the variance of each symbol's step
    //! Decisions say nothing of a larger error.
    static constexpr double largest_step = 0.5;

    int d_symbols = 0;
    double d_frequency = 0, d_surprise = 0;
    double d_phase_variance = 0, d_covariance = 0, d_frequency_variance;
};

} // namespace gr::chanest
