// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/core_tracker.h"

#include <cmath>

namespace gr::chanest {
namespace {

//! The hypotheses of a forward pass. Steps are finer where a wrong one costs more.
const std::vector<float> burst_dopplers{ 0.0005, 0.002, 0.005, 0.01, 0.018, 0.03,
                                         0.048,  0.07,  0.1,   0.14, 0.19 };
//! Loose enough for a channel of which nothing is known yet.
constexpr float training_doppler = 0.07f;
//! Per symbol, of the evidence for each hypothesis.
constexpr double hypothesis_memory = 0.97;

} // namespace

core_tracker::core_tracker(packet_standard& standard,
                           const carrier_band& band,
                           const burst_aligner& aligner,
                           burst_reader& reader)
    : burst_tracker(standard, band, aligner, reader),
      d_core(band, { d_antennas, standard.max_symbols(), d_symbol_ratio }),
      d_model(d_core.model()), d_learner(d_core, standard.shape().cp_len, d_symbol_ratio),
      d_bank({ burst_dopplers, hypothesis_memory }, d_model.max_gains(), d_symbol_ratio),
      d_expected(band), d_information(d_noises)
{
}

void core_tracker::run_forward(const iterative_receiver::tracking& how, int symbols)
{
    d_reader.align(d_alignment);
    d_standard.begin_pass();
    d_core.clear(symbols);
    d_bank.reset(d_core.priors(), 0, d_model.gains(), d_model.doppler[0].spread);
    d_core.start_tracking(how);
    bool wanted = true;
    for (d_symbols = 0; d_symbols < symbols && wanted;) {
        d_reader.read(d_symbols, d_core.received(d_symbols));
        d_core.track(d_standard, d_symbols);
        record_noise(d_symbols, d_model);
        wanted = d_standard.observe(d_core.symbols(++d_symbols));
    }
    find_loss_of_lock();
}

//! Lock is lost where the residuals rise to several times their usual level, and stay.
void core_tracker::find_loss_of_lock()
{
    const int antenna = d_learner.best_antenna();
    float sum = d_first_noise[antenna];
    int count = 1, high = 0;
    for (d_locked_symbols = 0; d_locked_symbols < d_symbols; d_locked_symbols++) {
        const float noise = d_noises[d_locked_symbols][antenna];
        if (noise < 2.5f * sum / count || d_locked_symbols < 4) {
            sum += noise;
            count++;
            high = 0;
        } else if (++high == 6) {
            d_locked_symbols -= high;
            return;
        }
    }
}

void core_tracker::track(const aligned_burst& burst, int symbols)
{
    start(burst, symbols, 0.5, d_model);
    d_model.set_doppler(training_doppler);

    iterative_receiver::tracking how;
    how.bank = &d_bank;
    how.locks_phase = how.follows_noise = true;
    run_forward(how, symbols);
}

void core_tracker::learn()
{
    d_found_cfo = cfo();
    d_learner.clear();
    d_learner.forget_doppler();
    const int locked = std::max(d_locked_symbols, 1);
    for (int antenna = 0; antenna < d_model.antennas; antenna++)
        if (d_model.is_used(antenna))
            d_model.set_white_noise(antenna, d_noises[locked - 1][antenna]);
    d_learner.learn_noise(0, locked);

    if (d_learner.exceeds_prefix(0, locked))
        d_learner.basis().widen(d_model.basis);
    d_learner.add_snapshots(0, d_symbols, 128);
    // Paths that were in a fade while the lock held may come up later.
    burst_alignment unused = d_alignment;
    int span = d_span;
    d_aligner.widen(unused, span, 1);
    d_aligner.select(span, d_alignment, 0.1f, d_expected);
    d_learner.basis().expect(d_expected);
    const double cycles = doppler() * d_symbol_ratio * locked;
    d_learner.basis().set_expected_share(
        kept_lock() ? 0 : 0.03 / std::pow(1 + 2 * cycles, 2));
    d_model.set_doppler(doppler());
    d_learner.learn_basis(d_standard.plan(d_symbols - 1).constellations[0].power());

    for (int symbol = 0; symbol < d_symbols; symbol++)
        for (int antenna = 0; antenna < d_model.antennas; antenna++)
            d_information[symbol][antenna] =
                d_core.summary(symbol).antennas[antenna].information;
    d_core.clear(d_symbols, true);
    for (int symbol = 0; symbol < d_symbols; symbol++)
        d_core.measure_snapshot(symbol, d_information[symbol]);
    d_model.set_doppler(d_learner.find_doppler(locked));
    d_core.update_priors();
    d_core.smooth(0, d_symbols);
}

void core_tracker::smooth(bool feeds_back)
{
    if (feeds_back)
        d_standard.feed_back(symbols(), 0);
    d_core.smooth(0, d_symbols);
    d_core.refine(d_standard, 0, d_symbols, iterative_receiver::depth::thorough, true);
}

void core_tracker::track_again(bool locks_phase)
{
    iterative_receiver::tracking how;
    how.effort = iterative_receiver::depth::thorough;
    how.bank = &d_bank;
    how.follows_noise = true;
    how.locks_phase = locks_phase;
    if (kept_lock())
        d_alignment.cfo = d_found_cfo;
    how.feeds_back = d_standard.has_code();
    run_forward(how, d_wanted);
}

burst_tracker::motion core_tracker::measure_motion() const
{
    motion found;
    for (int symbol = d_training; symbol < d_symbols; symbol++)
        found.add(d_core.beliefs(symbol), d_model.gains());
    return found;
}

} // namespace gr::chanest
