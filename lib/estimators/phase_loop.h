// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::chanest {

/*!
 * \brief A second-order phase-locked loop for the common phase error, with the gains of
 * a Kalman filter, so that it coasts through a fade.
 *
 * The phase is a random walk on top of a steady frequency, and the size of its steps is
 * learnt from the errors. Angles are radians, and times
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

    //! Takes the gradient and curvature of the next symbol's log likelihood at the phase
    //! that frequency() predicts for it. Returns the correction to that phase.
    float update(float gradient, float curvature)
    {
        d_phase_variance += 2 * d_covariance + d_frequency_variance + d_phase_noise;
        d_covariance += d_frequency_variance;

        // The correction's square, less what the model expects of it.
        double rest = 1 / (1 + d_phase_variance * curvature);
        const double gain = d_phase_variance * rest,
                     expected = gain * d_phase_variance * curvature,
                     found = gain * gain * gradient * gradient;
        d_phase_noise = std::max(d_phase_noise + learning_rate * (found - expected),
                                 least_phase_noise);
        if (found > outlier * expected) {
            d_phase_variance *= found / (outlier * expected);
            rest = 1 / (1 + d_phase_variance * curvature);
        }
        d_frequency_variance -= d_covariance * d_covariance * curvature * rest;
        d_phase_variance *= rest;
        d_covariance *= rest;
        d_frequency += d_covariance * gradient;
        return d_phase_variance * gradient;
    }

private:
    //! The variance of each symbol's step, and the weight of a symbol in learning it.
    static constexpr double least_phase_noise = 1e-4, learning_rate = 0.1;
    //! An error beyond three standard deviations is believed at once.
    static constexpr double outlier = 9;

    double d_frequency = 0, d_phase_noise = least_phase_noise;
    double d_phase_variance = 0, d_covariance = 0, d_frequency_variance;
};

} // namespace gr::chanest
