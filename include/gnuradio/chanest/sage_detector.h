// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/chanest/frame_format.h>

#include <string>

namespace gr::chanest {

/*!
 * \brief Joint channel estimation and detection over a frame, by the SAGE algorithm.
 * \ingroup chanest
 *
 * After Panayırcı, Şenol and Poor (2010). Takes symbols; gives unbiased soft symbols and,
 * optionally, their variance and the response. Null cells are 0 with infinite variance.
 * Output follows a frame late, or at most 64 symbols. `stats` tells `iterations`,
 * `basis_size` and the `noise_var` that the variances rest on.
 */
class CHANEST_API sage_detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<sage_detector>;

    /*!
     * \param fmt The frame format.
     * \param delays Of the paths, in samples from 0 to cp_len.
     * \param powers Of the paths: linear, at the scale of the received symbols.
     * \param doppler The largest, as a fraction of the subcarrier spacing up to 0.5.
     * \param noise_var Per carrier.
     * \param basis "jakes" for the eigenvectors of the fading's covariance, or the
     * paper's "dct". \param basis_size Functions per path; 0 sizes it from the Doppler
     * and the noise. \param iterations The most to make, up to 100; 0 gives the start
     * from the pilots. \param soft_decisions False gives the paper's MMSE start and hard
     * decisions. \param threads 1 to 16. The output does not depend on it.
     */
    static sptr make(const frame_format::sptr& fmt,
                     const std::vector<double>& delays,
                     const std::vector<double>& powers,
                     double doppler,
                     double noise_var,
                     const std::string& basis = "jakes",
                     int basis_size = 0,
                     int iterations = 10,
                     bool soft_decisions = true,
                     int threads = 1);

    virtual void set_doppler(double doppler) = 0;
    virtual double doppler() = 0;
    virtual void set_noise_var(double noise_var) = 0;
    virtual double noise_var() = 0;
};

} // namespace gr::chanest
