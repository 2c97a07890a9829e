// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <array>
#include <vector>

namespace gr::chanest {

/*!
 * \brief A fading gain as a state of four: the gain and its first three derivatives.
 *
 * White noise through a fourth-order Chebyshev filter has, like the Jakes spectrum, a
 * peak just below the largest Doppler shift and little beyond. Time is counted in radians
 * of that shift, which keeps the state well scaled at any speed.
 */
struct doppler_model {
    static constexpr int order = 4;
    using vector = std::array<double, order>;
    using square = std::array<vector, order>;

    //! \p symbol_ratio is the length of a symbol over that of its FFT window.
    doppler_model(double shift, double symbol_ratio);

    double doppler;
    square transition{}, process{}, stationary{}; //!< per symbol, at unit power
};

//! What is known of a vector of gains at one symbol.
struct gain_belief {
    const gr_complex* gains;
    const gr_complex* rates; //!< derivatives; times slope_scale they are slopes
    float slope_scale;
    float variance;      //!< of each gain
    float rate_gain;     //!< how far a correction to a gain moves its rate
    float rate_variance; //!< what is left once the gain is known
};

/*!
 * \brief A Kalman filter for many independent gains of the same power and speed, which
 * therefore share one covariance.
 */
class gain_filter
{
public:
    //! Vectors of gains are padded with zeros to a multiple of this.
    static constexpr int padding = 4;

    gain_filter(const doppler_model& model, int max_gains);

    const doppler_model& model() const { return d_model; }
    void reset(int gains, double power);
    //! For the coming symbol.
    gain_belief prediction() const;
    //! Takes the coming symbol's measured gains and moves on. Returns the negative log
    //! likelihood of the measurement.
    double update(const gr_complex* measured, double variance);
    //! The same for its measured slopes, if there are any; call it before update().
    double observe_slopes(const gr_complex* slopes, double variance);

private:
    friend class gain_smoother;

    doppler_model d_model;
    int d_gains = 0, d_width = 0;
    double d_power = 0;
    doppler_model::square d_covariance{};
    doppler_model::vector
        d_kalman_gain{};             //!< of the last update, carried to the next symbol
    std::vector<gr_complex> d_state; //!< order rows of d_width
};

//! For each symbol of a run, what all the other symbols say about its gains.
class gain_smoother
{
public:
    gain_smoother(int max_gains, int max_symbols);

    //! \p filter must be freshly reset. Measurements lie \p stride apart.
    void run(gain_filter& filter,
             const gr_complex* measured,
             int stride,
             const float* variances,
             int symbols);
    gain_belief belief(int symbol) const;

private:
    struct step {
        doppler_model::vector gain_row, rate_row, kalman_gain;
        double variance, rate_variance;
    };

    int d_width = 0;
    float d_slope_scale = 0;
    std::vector<step> d_steps;
    std::vector<gr_complex> d_beliefs, d_adjoint;
};

} // namespace gr::chanest
