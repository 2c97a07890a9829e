// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/channel_model.h"

namespace gr::chanest {

/*!
 * \brief Learns one antenna's noise, carrier by carrier, from residuals.
 *
 * The noise is taken to be white unless the residuals clearly say otherwise: of a run of
 * carriers, as beside a neighbouring signal, or of a single one, as under a tone.
 */
class noise_learner
{
public:
    explicit noise_learner(int fft_len);

    void drop_present();
    //! Adds the present residuals to the past, and multiplies the weight of both.
    void keep_present(float keep);
    //! Adds one symbol's estimates, each already multiplied by its weight.
    void add(const float* found, const float* weight, float robust_weight);
    //! Sets the antenna's noise. The past is dropped if the present contradicts it.
    //! Returns the factor by which the noise has changed, up or down.
    float write(channel_model& model, int antenna);

private:
    struct evidence {
        std::vector<float> sums, weights;
    };

    evidence d_past, d_present, d_both;
    std::vector<float> d_level, d_noise;
};

} // namespace gr::chanest
