// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/chanest/frame_format.h>

namespace gr::chanest {

/*!
 * \brief Joint channel estimation and detection symbol by symbol, by
 * expectation-maximization. \ingroup chanest
 *
 * After Jhong (2009). Takes symbols; gives unbiased soft symbols and, optionally, their
 * variance and the response. Null cells are 0 with infinite variance. Output follows at
 * once, or a frame late (at most 64 symbols) if data symbols without pilots come before
 * later pilots. `stats` tells `iterations`, whether the channel was `predicted`, and the
 * `noise_var` that the variances rest on.
 */
class CHANEST_API mlem_detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mlem_detector>;

    /*!
     * \param fmt The frame format.
     * \param delays Of the paths, in samples from 0 to cp_len.
     * \param powers Of the paths: linear, at the scale of the received symbols.
     * \param doppler The largest, as a fraction of the subcarrier spacing up to 0.5.
     * \param noise_var Per carrier.
     * \param iterations The most to make, 1 to 100.
     * \param group_size Cells that are decided together, up to 8; 0 suits the
     * constellation. \param samples Gibbs samples kept per group; 0 enumerates its
     * hypotheses instead. \param burn_in Gibbs samples dropped before those. \param
     * residual_ici Whether the noise follows what the cancellation has left. \param
     * refine_channel Whether iterations update the response as well as the slope. \param
     * predict Whether each symbol starts from the channel of its neighbours. \param seed
     * Of the Gibbs sampler.
     */
    static sptr make(const frame_format::sptr& fmt,
                     const std::vector<double>& delays,
                     const std::vector<double>& powers,
                     double doppler,
                     double noise_var,
                     int iterations = 8,
                     int group_size = 0,
                     int samples = 0,
                     int burn_in = 5,
                     bool residual_ici = true,
                     bool refine_channel = true,
                     bool predict = true,
                     uint32_t seed = 0);

    virtual void set_doppler(double doppler) = 0;
    virtual double doppler() = 0;
    virtual void set_noise_var(double noise_var) = 0;
    virtual double noise_var() = 0;
};

} // namespace gr::chanest
