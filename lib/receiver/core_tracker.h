// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/burst_tracker.h"
#include "receiver/model_learner.h"

namespace gr::chanest {

//! The receiver core on one burst. Passes after the first have the model that the burst
//! itself has taught.
class core_tracker final : public burst_tracker
{
public:
    //! All the arguments must outlive this.
    core_tracker(packet_standard& standard,
                 const carrier_band& band,
                 const burst_aligner& aligner,
                 burst_reader& reader);

    //! The first pass, over at most \p symbols, with the model that the training gave.
    void track(const aligned_burst& burst, int symbols);
    //! Learns the noise of each carrier, the delay basis and the Doppler from the last
    //! pass.
    void learn();
    //! Detects every symbol again, with the channel that all the others give it, and
    //! with \p feeds_back the decoder's view of the whole packet.
    void smooth(bool feeds_back);
    //! Another forward pass, with the learnt model and the decoder's help in each symbol.
    void track_again(bool locks_phase);

    //! Whether the last forward pass followed the channel to the end.
    bool kept_lock() const { return d_locked_symbols == d_symbols; }
    //! The variance of the last symbol's decisions over their power.
    float uncertainty() const { return d_core.summary(d_symbols - 1).uncertainty; }

    soft_symbols symbols() const override { return d_core.symbols(d_symbols); }
    const gr_complex* last_response() const override
    {
        return d_core.response(d_symbols - 1);
    }
    uint64_t work() const override { return d_core.work(); }

private:
    const gr_complex* received(int symbol) const override
    {
        return d_core.received(symbol);
    }
    motion measure_motion() const override;
    double tracked_phase() const override { return d_core.tracked_phase(); }

    void run_forward(const iterative_receiver::tracking& how, int symbols);
    void find_loss_of_lock();

    iterative_receiver d_core;
    channel_model& d_model;
    model_learner d_learner;
    doppler_bank d_bank;
    delay_basis d_expected;

    double d_found_cfo = 0;
    int d_locked_symbols = 0;
    std::vector<std::array<float, max_antennas>> d_information; //!< by symbol
};

} // namespace gr::chanest
