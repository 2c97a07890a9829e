// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimators/doppler_bank.h"
#include "receiver/burst_tracker.h"
#include "receiver/group_detector.h"

namespace gr::chanest {

/*!
 * \brief Follows slow fading, with one channel update for every four symbols.
 *
 * It has the model, the filters and the smoother of the receiver core at a fraction of
 * its cost. It neither cancels ICI nor learns the model, so what it cannot explain goes
 * on to core_tracker.
 */
class slow_tracker final : public burst_tracker
{
public:
    //! All the arguments must outlive this.
    slow_tracker(packet_standard& standard,
                 const carrier_band& band,
                 const burst_aligner& aligner,
                 burst_reader& reader);

    //! Goes forward over at most \p symbols, and smooths. Returns false, with nothing to
    //! show, as soon as the fading proves too fast. It does so too if the standard stops
    //! it early, since no checksum would then tell whether it was good enough.
    bool track(const aligned_burst& burst, int symbols);
    //! The same again with the CFO, noise and Doppler that it found, and with no
    //! phase-locked loop to slip.
    void track_again();
    //! After track(): whether white noise is all that stood in the way, so that no fuller
    //! model would do much better.
    bool is_noise_limited(const aligned_burst& burst) const;

    soft_symbols symbols() const override
    {
        return { d_cells[0], d_precision[0], d_symbols };
    }
    const gr_complex* last_response() const override { return d_detector.response(); }
    uint64_t work() const override { return d_work; }

private:
    const gr_complex* received(int symbol) const override { return d_received[symbol]; }
    motion measure_motion() const override;
    double tracked_phase() const override
    {
        return d_phases[d_symbols - 1] - d_phases[0];
    }

    int first_of(int group) const;
    int end_of(int group) const { return std::min(first_of(group + 1), d_symbols); }
    int groups() const;
    group_detector::symbol symbol_of(int group, int index);

    void start_pass(float doppler);
    void follow(int group, bool first_pass);
    bool needs_decoder(int group) const;
    void feed_back(int group);
    void smooth();

    channel_model d_model;
    group_detector d_detector;
    doppler_bank d_bank;
    gain_smoother d_smoother;
    std::vector<doppler_prior> d_priors;
    phase_loop d_loop;
    double d_frequency = 0; //!< radians per symbol
    uint64_t d_work = 0;

    // By group.
    measurement_table d_measured;
    lazy_table<gain_belief> d_beliefs;
    // By symbol.
    lazy_table<gr_complex> d_received, d_cells;
    lazy_table<float> d_precision;
    std::vector<double> d_phases;
    std::vector<float> d_trust;
};

} // namespace gr::chanest
