// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "grid/observation.h"
#include "grid/symbol_plan.h"
#include "model/delay_basis.h"
#include "model/doppler_prior.h"

#include <volk/volk_alloc.hh>

#include <array>

namespace gr::chanest {

/*!
 * \brief What is known of a channel's statistics, whether from a preamble, a long stream
 * or the user.
 *
 * Levels are relative: each antenna's input is scaled so that its channel has about unit
 * power. A link leads from one port to one antenna, and links are numbered by antenna,
 * then port. Gains are numbered by link, then subband, then basis vector.
 */
struct channel_model {
    //! No radio is cleaner than 50 dB, and float's rounding begins to show beyond it.
    static constexpr float least_noise = 1e-5f;
    //! The noise of carriers that are not in use, and of an antenna that is left out.
    static constexpr float infinite_noise = 1e15f;

    channel_model(carrier_band used, int antenna_count, int port_count = 1);

    int links() const { return antennas * ports; }
    int link(int antenna, int port = 0) const { return antenna * ports + port; }
    int gains_per_link() const { return band.subbands * basis.size(); }
    int gains() const { return links() * gains_per_link(); }
    int max_gains() const { return links() * band.subbands * band.dimensions(); }
    //! Writes the prior of each gain.
    void write_priors(doppler_prior* priors) const;
    //! Writes the response that \p gains give, a row for each link.
    void synthesize(const gr_complex* gains, gr_complex* rows) const;

    const float* noise(int antenna) const { return &d_noise[antenna * band.stride]; }
    //! The mean over the carriers in use, without those that stand out.
    float typical_noise(int antenna) const { return d_typical_noise[antenna]; }
    //! The same with them, each counted as at most ten times as much.
    float mean_noise(int antenna) const;
    bool is_used(int antenna) const { return typical_noise(antenna) < infinite_noise; }
    void set_white_noise(int antenna, float variance);
    //! \p variances has one for each carrier.
    void set_noise(int antenna, const float* variances, float typical);
    void scale_noise(int antenna, float factor);

    const carrier_band band;
    const int antennas, ports;
    delay_basis basis;
    float doppler = 0; //!< the edge of the spectrum, in subcarrier spacings
    std::array<float, max_antennas> antenna_power{ 1, 1, 1, 1 };
    //! The ports from this one on are other senders'. Their paths are in the basis, but
    //! its powers are mostly those of the data's, so their own is spread evenly over it.
    int first_other_port = max_ports;
    port_powers other_power{};
    //! The power per carrier that the basis is known to leave out.
    float floor = 0;

private:
    volk::vector<float> d_noise;
    std::array<float, max_antennas> d_typical_noise{};
};

} // namespace gr::chanest
