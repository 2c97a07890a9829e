// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimators/doppler_bank.h"
#include "grid/plan_source.h"
#include "receiver/symbol_detector.h"
#include "support/worker_pool.h"

namespace gr::chanest {

/*!
 * \brief The core of every receiver: joint channel estimation and detection over a run of
 * symbols, which may be a packet or a window of a stream.
 *
 * Each symbol holds a measurement of its channel's gains. A visit detects the symbol with
 * what the other symbols imply, by prediction or by smoothing, and replaces its
 * measurement. The caller chooses the passes. Nothing allocates after construction.
 */
class iterative_receiver
{
public:
    using depth = symbol_detector::depth;

    struct config {
        int antennas;
        int max_symbols;
        double symbol_ratio; //!< the length of a symbol over that of its FFT window
        int threads = 1;
    };

    //! How a forward pass is made.
    struct tracking {
        depth effort = depth::quick;
        //! If set, it chooses the Doppler as it goes. Otherwise the model's holds.
        doppler_bank* bank = nullptr;
        bool locks_phase = false;   //!< against phase noise, while the channel is slow
        bool follows_noise = false; //!< scales the model's noise by each residual
        bool feeds_back = false;    //!< asks plan_source::feed_back() in each symbol
        bool uses_smoothed = false; //!< wherever the last smooth() knows more
    };

    iterative_receiver(const carrier_band& band, const config& settings);

    channel_model& model() { return d_model; }
    const channel_model& model() const { return d_model; }
    //! A row of carriers for each antenna, carrier_band::stride apart, for the caller to
    //! fill.
    gr_complex* received(int symbol) { return d_received[symbol]; }
    const gr_complex* received(int symbol) const { return d_received[symbol]; }

    //! Takes up the model's basis, and forgets all about the symbols before \p end.
    //! With \p keeps_decisions, only their measurements are forgotten.
    void clear(int end, bool keeps_decisions = false);
    //! Takes up the model's Doppler and powers.
    void update_priors();
    const doppler_prior* priors() const { return d_priors.data(); }
    //! Gives a symbol the measurement that its snapshot implies.
    void measure_snapshot(int symbol, const std::array<float, max_antennas>& information);
    //! Marks the symbols from \p first up to \p end as a new channel, unless they follow
    //! from those before by more than \p threshold nats. Returns by how much they do.
    double test_continuity(int first, int end, double threshold);

    //! These passes cover the symbols from \p first up to \p end. This one uses their
    //! known cells, with the last smooth() if there was one.
    void measure_pilots(const plan_source& plans, int first, int end);
    //! Updates the beliefs of those symbols, from all the measurements before \p end.
    void smooth(int first, int end);
    //! Visits those that the last smooth() may help, or \p all. Returns their number.
    int refine(const plan_source& plans, int first, int end, depth effort, bool all);

    void start_tracking(const tracking& how);
    //! Visits the next symbol of a forward pass. Earlier ones keep their measurements.
    void track(plan_source& plans, int symbol);
    //! Radians that the phase-locked loop has taken out of the last symbol.
    double tracked_phase() const { return d_phase; }

    soft_symbols symbols(int count) const
    {
        return { d_cells[0], d_precision[0], count };
    }
    const symbol_summary& summary(int symbol) const { return d_summaries[symbol]; }
    const gr_complex* response(int symbol) const { return d_responses[symbol]; }
    gr_complex* snapshot(int symbol) { return d_snapshots[symbol]; }
    const gr_complex* snapshot(int symbol) const { return d_snapshots[symbol]; }
    const float* noise_found(int symbol) const { return d_noise_found[symbol]; }
    const float* noise_weight(int symbol) const { return d_noise_weight[symbol]; }
    const gain_belief* beliefs(int symbol) const { return d_beliefs[symbol]; }
    const measurement_table& measurements() const { return d_measured; }
    void set_restart(int symbol, bool restarts)
    {
        d_measured.symbols[symbol].restarts = restarts;
    }
    //! The error variance per carrier of a symbol's beliefs, for the best antenna.
    float error_variance(int symbol) const { return mean_error(d_beliefs[symbol]); }
    //! Counts symbol_summary::work over all visits.
    uint64_t work() const { return d_work; }

private:
    symbol_detector::record record_of(int symbol);
    float mean_error(const gain_belief* beliefs) const;
    void visit_scheduled(const plan_source& plans, depth effort);
    void catch_up(int symbol);
    void follow_noise(const symbol_summary& summary);

    channel_model d_model;
    worker_pool d_pool;
    std::vector<symbol_detector> d_detectors; //!< one for each thread
    std::vector<doppler_prior> d_priors;
    gain_filter d_filter, d_trial;
    gain_smoother d_smoother;

    lazy_table<gr_complex> d_received, d_cells, d_responses, d_snapshots;
    lazy_table<float> d_precision, d_noise_found, d_noise_weight;
    measurement_table d_measured;
    lazy_table<gain_belief> d_beliefs;
    std::vector<gain_belief> d_predicted;
    std::vector<symbol_summary> d_summaries;
    std::vector<int> d_scheduled;
    bool d_smoothed = false;
    uint64_t d_work = 0;

    tracking d_tracking;
    const double d_symbol_ratio;
    int d_filtered = 0;                  //!< symbols that d_filter has taken in
    double d_phase = 0, d_frequency = 0; //!< of the loop; radians, and radians per symbol
    std::array<float, max_antennas> d_noise_evidence{};
};

} // namespace gr::chanest
