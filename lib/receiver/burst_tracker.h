// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/packet_standard.h"
#include "sync/burst_aligner.h"

namespace gr::chanest {

/*!
 * \brief Follows the channel through one burst, and tells what its last pass has found.
 *
 * A burst has too few pilots to do without its decisions. So the first pass goes forward
 * from the training, and each symbol is detected with the channel that those before it
 * predict.
 */
class burst_tracker
{
public:
    virtual ~burst_tracker() = default;

    virtual soft_symbols symbols() const = 0;
    virtual const gr_complex* last_response() const = 0;
    //! So far, as effort_budget counts it.
    virtual uint64_t work() const = 0;

    //! What the standard expects of the last pass, or of one with no error in the
    //! estimate.
    float expected_errors(bool ideally) const;
    //! Per sample, with the antennas combined.
    float snr() const;
    double doppler() const { return measure_motion().spread(); }
    //! The alignment's, corrected by the rotation seen through the burst.
    double cfo() const;
    const burst_alignment& alignment() const { return d_alignment; }

protected:
    //! The mean and the width of the Doppler spectrum, in subcarrier spacings.
    class motion
    {
    public:
        void add(const gain_belief* beliefs, int gains);
        double shift() const;
        double spread() const;

    private:
        double d_power = 1e-30, d_slopes = 0, d_turning = 0;
    };

    //! All the arguments must outlive this.
    burst_tracker(packet_standard& standard,
                  const carrier_band& band,
                  const burst_aligner& aligner,
                  burst_reader& reader);

    //! Gives \p model the noise and the delays that the training of a burst has shown.
    //! Below 10 dB that hides paths that matter, so \p open_share of the prefix is kept
    //! open.
    void start(const aligned_burst& burst,
               int symbols,
               double open_share,
               channel_model& model);
    void record_noise(int symbol, const channel_model& model);

    packet_standard& d_standard;
    const carrier_band& d_band;
    const burst_aligner& d_aligner;
    burst_reader& d_reader;
    const int d_antennas, d_training;
    const double d_symbol_ratio;

    burst_alignment d_alignment;
    int d_span = 0, d_wanted = 0, d_symbols = 0;
    std::array<float, max_antennas> d_first_noise{};       //!< as the training gave it
    std::vector<std::array<float, max_antennas>> d_noises; //!< by symbol

private:
    virtual const gr_complex* received(int symbol) const = 0;
    virtual motion measure_motion() const = 0;
    //! Radians by which the last symbol was turned back more than the first.
    virtual double tracked_phase() const = 0;

    float received_energy(int symbol, int antenna) const;
};

} // namespace gr::chanest
