// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/iterative_receiver.h"

#include "math/scratch.h"
#include "math/vector_ops.h"

#include <cmath>

namespace gr::chanest {
namespace {

//! Above this Doppler, a turn of all carriers together is the channel's doing, and not
//! the oscillator's.
constexpr float fastest_locked = 0.015f;
//! Symbols over which the loop averages its frequency, once it has seen that many.
constexpr int frequency_memory = 30;
//! Per symbol, of the evidence on the noise in a forward pass.
constexpr float noise_memory = 0.8f;

class symbol_feedback : public symbol_detector::feedback
{
public:
    symbol_feedback(plan_source& plans, const soft_symbols& symbols)
        : d_plans(plans), d_symbols(symbols)
    {
    }

    const float* prior_llrs() override
    {
        d_plans.feed_back(d_symbols, d_symbols.count - 1);
        return d_plans.plan(d_symbols.count - 1).prior_llrs;
    }

private:
    plan_source& d_plans;
    const soft_symbols d_symbols;
};

} // namespace

iterative_receiver::iterative_receiver(const carrier_band& band, const config& settings)
    : d_model(band, settings.antennas), d_pool(settings.threads),
      d_priors(d_model.max_gains()), d_filter(d_model.max_gains(), settings.symbol_ratio),
      d_trial(d_model.max_gains(), settings.symbol_ratio),
      d_smoother(settings.max_symbols),
      d_received(settings.max_symbols, settings.antennas * band.stride),
      d_cells(settings.max_symbols, band.fft_len),
      d_responses(settings.max_symbols, d_received.width()),
      d_snapshots(settings.max_symbols, d_received.width()),
      d_precision(settings.max_symbols, band.fft_len),
      d_noise_found(settings.max_symbols, d_received.width()),
      d_noise_weight(settings.max_symbols, d_received.width()),
      d_measured(settings.max_symbols + 1, d_model.max_gains()),
      d_beliefs(settings.max_symbols, d_measured.gains.width()),
      d_predicted(d_beliefs.width()), d_summaries(settings.max_symbols),
      d_symbol_ratio(settings.symbol_ratio)
{
    d_detectors.reserve(d_pool.threads());
    for (int worker = 0; worker < d_pool.threads(); worker++)
        d_detectors.emplace_back(d_model);
    d_scheduled.reserve(settings.max_symbols);
}

void iterative_receiver::clear(int end, bool keeps_decisions)
{
    const int width = gain_filter::padded(d_model.gains());
    d_measured.gains.set_width(width);
    d_beliefs.set_width(width);
    std::fill_n(d_measured.gains[0], end * width, gain_measurement{});
    std::fill_n(d_measured.symbols.begin(), end, measurement_table::flags{});
    if (!keeps_decisions)
        std::fill_n(d_summaries.begin(), end, symbol_summary{});
    d_smoothed = false;
    update_priors();
}

void iterative_receiver::update_priors()
{
    d_model.write_priors(d_priors.data());
    d_filter.reset(d_priors.data(), d_model.gains());
    d_filtered = 0;
}

void iterative_receiver::measure_snapshot(
    int symbol, const std::array<float, max_antennas>& information)
{
    const carrier_band& band = d_model.band;
    scratch<gr_complex, carrier_band::longest_subband> gains;
    gain_measurement* measured = d_measured.gains[symbol];
    for (int antenna = 0; antenna < d_model.antennas; antenna++) {
        for (int subband = 0; subband < band.subbands; subband++) {
            d_model.basis.project(d_snapshots[symbol] + antenna * band.stride +
                                      band.start_of(subband),
                                  gains);
            for (int i = 0; i < d_model.basis.size(); i++)
                *measured++ = { gains[i], 0, information[antenna], 0 };
        }
    }
}

void iterative_receiver::catch_up(int symbol)
{
    if (d_filtered > symbol || d_filtered == 0) {
        d_filter.forget();
        d_filtered = 0;
    }
    for (; d_filtered < symbol; d_filtered++)
        d_filter.update(d_measured, d_filtered);
}

double iterative_receiver::test_continuity(int first, int end, double threshold)
{
    catch_up(first);
    double evidence = 0;
    for (const bool restarts : { false, true }) {
        set_restart(first, restarts);
        d_trial.copy(d_filter);
        for (int symbol = first; symbol < end; symbol++)
            evidence += (restarts ? 1 : -1) * d_trial.update(d_measured, symbol);
    }
    set_restart(first, evidence <= threshold);
    return evidence;
}

symbol_detector::record iterative_receiver::record_of(int symbol)
{
    return { d_cells[symbol],          d_precision[symbol],        d_responses[symbol],
             d_snapshots[symbol],      d_noise_found[symbol],      d_noise_weight[symbol],
             d_measured.gains[symbol], d_measured.symbols[symbol], d_summaries[symbol] };
}

float iterative_receiver::mean_error(const gain_belief* beliefs) const
{
    const int count = d_model.gains() / d_model.antennas;
    float least = INFINITY;
    for (int antenna = 0; antenna < d_model.antennas; antenna++) {
        float sum = 0;
        for (int i = 0; i < count; i++)
            sum += beliefs[antenna * count + i].variance;
        if (d_model.is_used(antenna))
            least = std::min(least, sum / d_model.antenna_power[antenna]);
    }
    return least / (d_model.band.subbands * d_model.band.dimensions());
}

void iterative_receiver::visit_scheduled(const plan_source& plans, depth effort)
{
    d_pool.for_each(d_scheduled.size(), [&](int worker, int index) {
        const int symbol = d_scheduled[index];
        d_detectors[worker].run({ d_received[symbol], plans.plan(symbol),
                                  d_smoothed ? d_beliefs[symbol] : d_predicted.data(),
                                  effort },
                                record_of(symbol));
    });
    for (const int symbol : d_scheduled)
        d_work += d_summaries[symbol].work;
    d_filtered = 0;
}

void iterative_receiver::measure_pilots(const plan_source& plans, int first, int end)
{
    if (!d_smoothed) {
        catch_up(0);
        d_filter.predict(d_predicted.data());
    }
    d_scheduled.clear();
    for (int symbol = first; symbol < end; symbol++)
        if (energy(plans.plan(symbol).known, d_model.band.fft_len) > 0)
            d_scheduled.push_back(symbol);
    visit_scheduled(plans, depth::pilots);
}

void iterative_receiver::smooth(int first, int end)
{
    d_smoother.run(d_filter, d_measured, first, end, d_beliefs);
    d_smoothed = true;
}

int iterative_receiver::refine(
    const plan_source& plans, int first, int end, depth effort, bool all)
{
    // A visit is worth 0.2 dB or more, or lets cancellation that was under way go on:
    // the decisions last moved by more than a third of what is uncertain in them anyway.
    constexpr float worthwhile_error = 0.05f, unsettled_change = 0.5f;
    float noise = INFINITY;
    for (int antenna = 0; antenna < d_model.antennas; antenna++)
        noise = std::min(noise, d_model.typical_noise(antenna));
    d_scheduled.clear();
    for (int symbol = first; symbol < end; symbol++) {
        const symbol_summary& last = d_summaries[symbol];
        const float share =
            error_variance(symbol) * plans.plan(symbol).constellations[0].power() / noise;
        if (all || !last.visited ||
            last.change >
                unsettled_change + 0.3f * last.uncertainty * d_model.band.carriers ||
            last.error_share - share > worthwhile_error * (1 + share))
            d_scheduled.push_back(symbol);
    }
    visit_scheduled(plans, effort);
    return static_cast<int>(d_scheduled.size());
}

void iterative_receiver::start_tracking(const tracking& how)
{
    d_tracking = how;
    d_phase = d_frequency = 0;
    d_filtered = 0;
    d_noise_evidence.fill(d_model.band.carriers);
}

void iterative_receiver::follow_noise(const symbol_summary& summary)
{
    for (int antenna = 0; antenna < d_model.antennas; antenna++) {
        const symbol_summary::antenna& found = summary.antennas[antenna];
        float& evidence = d_noise_evidence[antenna];
        // Symbols that say little of the noise do not wear out what is known of it.
        const float share = found.noise_weight / d_model.band.carriers;
        evidence = evidence * (1 - share * (1 - noise_memory)) + found.noise_weight;
        if (d_model.is_used(antenna))
            d_model.scale_noise(
                antenna, std::clamp(1 + found.noise_excess / evidence, 0.5f, 4.0f));
    }
}

void iterative_receiver::track(plan_source& plans, int symbol)
{
    const symbol_plan plan = plans.plan(symbol);
    float spread = d_model.doppler[0].spread;
    if (doppler_bank* bank = d_tracking.bank) {
        // Training symbols need no prediction, and one alone says little of the speed.
        if (std::any_of(plan.unknown, plan.unknown + d_model.band.fft_len,
                        [](uint8_t kind) { return kind != 0; }))
            bank->climb(d_measured, symbol);
        bank->cost(bank->best(), d_measured, symbol);
        bank->filter().predict(d_predicted.data());
        spread = bank->spread(bank->best());
    } else {
        catch_up(symbol);
        if (d_measured.symbols[symbol].restarts)
            d_filter.forget();
        d_filter.predict(d_predicted.data());
    }
    // A prediction leans on decisions that nothing has checked yet, so it must be twice
    // as good.
    const bool smoothed_is_better =
        d_tracking.uses_smoothed &&
        error_variance(symbol) < 2 * mean_error(d_predicted.data());
    if (!smoothed_is_better)
        std::copy_n(d_predicted.begin(), d_beliefs.width(), d_beliefs[symbol]);

    d_phase += d_frequency;
    if (d_phase != 0)
        rotate(d_received[symbol], std::polar(1.0f, static_cast<float>(-d_phase)),
               d_received.width(), d_received[symbol]);
    symbol_feedback decoder(plans, symbols(symbol + 1));
    symbol_summary& summary = d_summaries[symbol];
    summary.visited = false;
    d_detectors[0].run({ d_received[symbol], plan, d_beliefs[symbol], d_tracking.effort,
                         d_tracking.locks_phase && spread < fastest_locked,
                         static_cast<float>(d_frequency / d_symbol_ratio),
                         d_tracking.feeds_back ? &decoder : nullptr },
                       record_of(symbol));
    d_work += summary.work;
    d_phase += summary.phase_error + summary.phase_jump;
    d_frequency += summary.phase_error / std::min(symbol + 2, frequency_memory);
    if (d_tracking.follows_noise)
        follow_noise(summary);
}

} // namespace gr::chanest
