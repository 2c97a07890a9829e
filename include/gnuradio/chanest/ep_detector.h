// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/chanest/frame_format.h>

namespace gr::chanest {

/*!
 * \brief Joint channel estimation and detection over a frame, by expectation propagation.
 * \ingroup chanest
 *
 * Its ports, `stats` and parameters are those of sage_detector. It makes fewer errors
 * when the channel is fast, and takes longer.
 */
class CHANEST_API ep_detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ep_detector>;

    static sptr make(const frame_format::sptr& fmt,
                     const std::vector<double>& delays,
                     const std::vector<double>& powers,
                     double doppler,
                     double noise_var,
                     int iterations = 6,
                     int threads = 1);

    virtual void set_doppler(double doppler) = 0;
    virtual double doppler() = 0;
    virtual void set_noise_var(double noise_var) = 0;
    virtual double noise_var() = 0;
};

} // namespace gr::chanest
