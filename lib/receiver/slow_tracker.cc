// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/slow_tracker.h"

#include "math/simd.h"

#include <cmath>

namespace gr::chanest {
namespace {

//! Symbols in a group. With six, the prediction reaches too far at motorway speeds.
constexpr int group_len = 4;
//! The hypotheses. If the last is the likeliest, the fading is too fast.
const std::vector<float> slow_dopplers{ 0.0005, 0.002, 0.004, 0.007, 0.011, 0.018, 0.03 };
constexpr float first_slow_doppler = 0.007f;
//! Per group, of the evidence for each hypothesis.
constexpr double group_memory = 0.9;

int most_groups(const packet_standard& standard)
{
    return standard.max_symbols() / group_len + 2;
}

} // namespace

slow_tracker::slow_tracker(packet_standard& standard,
                           const carrier_band& band,
                           const burst_aligner& aligner,
                           burst_reader& reader)
    : burst_tracker(standard, band, aligner, reader), d_model(band, d_antennas),
      d_detector(d_model), d_bank({ slow_dopplers, group_memory },
                                  d_model.max_gains(),
                                  group_len * d_symbol_ratio),
      d_smoother(most_groups(standard)), d_priors(d_model.max_gains()),
      d_measured(most_groups(standard), d_model.max_gains()),
      d_beliefs(most_groups(standard), d_measured.gains.width()),
      d_received(standard.max_symbols(), d_antennas * band.stride),
      d_cells(standard.max_symbols(), band.fft_len),
      d_precision(standard.max_symbols(), band.fft_len), d_phases(standard.max_symbols()),
      d_trust(standard.max_symbols())
{
}

//! Group 0 is the training and one symbol more, which puts the training near its middle.
int slow_tracker::first_of(int group) const
{
    return group == 0 ? 0 : d_training + 1 + (group - 1) * group_len;
}

int slow_tracker::groups() const
{
    return (d_symbols - first_of(1) + group_len - 1) / group_len + 1;
}

group_detector::symbol slow_tracker::symbol_of(int group, int index)
{
    const double middle = first_of(group + 1) - (group_len + 1) / 2.0;
    return { d_standard.plan(index),
             d_received[index],
             static_cast<float>(d_symbol_ratio * (index - middle)),
             d_phases[index],
             d_cells[index],
             d_precision[index] };
}

void slow_tracker::start_pass(float doppler)
{
    d_standard.begin_pass();
    d_symbols = d_wanted;
    const int width = gain_filter::padded(d_model.gains());
    d_beliefs.set_width(width);
    d_measured.gains.set_width(width);
    d_model.write_priors(d_priors.data());
    d_bank.reset(d_priors.data(), 0, d_model.gains(), doppler);
    for (int symbol = 0; symbol < d_training; symbol++)
        d_phases[symbol] = d_frequency * symbol;
}

//! Whether the cells, at the SNR of the last symbol, are so often confused that plain
//! decisions would lead the estimate astray.
bool slow_tracker::needs_decoder(int group) const
{
    constexpr float most_confusion = 0.2f;
    const symbol_plan plan = d_standard.plan(first_of(group));
    const std::vector<gr_complex>& points = plan.constellations[0].points();
    return sum_of_confusions(plan, d_band.fft_len, d_precision[first_of(group) - 1],
                             std::norm(points[0] - points[1]) / 4) >
           most_confusion * d_band.carriers;
}

//! Gives the plans of a group the decoder's view of it.
void slow_tracker::feed_back(int group)
{
    for (int symbol = first_of(group); symbol < end_of(group); symbol++) {
        d_phases[symbol] = d_phases[symbol - 1] + d_frequency;
        d_detector.equalize(symbol_of(group, symbol));
    }
    d_standard.feed_back({ d_cells[0], d_precision[0], end_of(group) }, first_of(group));
    d_work += end_of(group) - first_of(group);
}

//! Predicts the channel of a group, detects its symbols, and measures the channel.
void slow_tracker::follow(int group, bool first_pass)
{
    gain_measurement* measured = d_measured.gains[group];
    std::fill_n(measured, d_measured.gains.width(), gain_measurement{});
    d_bank.cost(d_bank.best(), d_measured, group);
    d_bank.filter().predict(d_beliefs[group]);
    d_detector.start_group(d_beliefs[group]);
    if (group == 0) {
        for (int symbol = 0; symbol < d_training; symbol++)
            d_detector.take_training(symbol_of(0, symbol));
        d_detector.measure(measured);
        d_detector.end_training();
    } else if (d_standard.has_code() && (!first_pass || needs_decoder(group))) {
        feed_back(group);
    }

    for (int symbol = first_of(group); symbol < end_of(group); symbol++, d_work++) {
        const bool is_training = symbol < d_training,
                   locks_phase = first_pass && !is_training;
        if (!is_training)
            d_phases[symbol] = d_phases[symbol - 1] + d_frequency;
        group_detector::symbol one = symbol_of(group, symbol);
        d_trust[symbol] = d_detector.detect(one, locks_phase ? &d_loop : nullptr);
        d_phases[symbol] = one.phase;
        if (locks_phase)
            d_frequency = d_loop.frequency();
        record_noise(symbol, d_model);
        if (!d_standard.observe({ d_cells[0], d_precision[0], symbol + 1 }))
            d_symbols = symbol + 1;
    }
    d_detector.measure(measured);
    d_detector.follow_noise();
}

//! Equalizes each group again, with the channel that all the others give it.
void slow_tracker::smooth()
{
    d_smoother.run(d_bank.filter(), d_measured, 0, groups(), d_beliefs);
    for (int group = 0; group < groups(); group++) {
        for (int antenna = 0; antenna < d_antennas; antenna++)
            d_model.set_white_noise(antenna, d_noises[end_of(group) - 1][antenna]);
        d_detector.start_group(d_beliefs[group]);
        for (int symbol = first_of(group); symbol < end_of(group); symbol++) {
            d_detector.equalize(symbol_of(group, symbol));
            for (int k = 0; k < d_band.fft_len && d_trust[symbol] < 1; k++)
                d_precision[symbol][k] *= d_trust[symbol];
        }
    }
}

bool slow_tracker::track(const aligned_burst& burst, int symbols)
{
    // Slow gains are averaged for so long that spare ones add little noise.
    start(burst, symbols, 1, d_model);
    d_reader.align(d_alignment);
    // The variance of the preamble's CFO estimate, and a little for the fading in it.
    d_loop = phase_loop(0.03 / burst.snr() + 1e-5);
    d_frequency = 0;
    start_pass(first_slow_doppler);
    for (int group = 0; group < groups(); group++) {
        if (group > 1)
            d_bank.climb(d_measured, group);
        if (d_bank.best() == d_bank.size() - 1)
            return false;
        for (int symbol = first_of(group); symbol < end_of(group); symbol++)
            d_reader.read(symbol, d_received[symbol]);
        follow(group, true);
    }
    if (d_symbols < d_wanted)
        return false;
    smooth();
    return true;
}

void slow_tracker::track_again()
{
    // After a loss of lock, the last residuals are not the noise.
    constexpr float most_growth = 1.3f;
    for (int antenna = 0; antenna < d_antennas; antenna++)
        d_model.set_white_noise(antenna, std::min(most_growth * d_first_noise[antenna],
                                                  d_model.typical_noise(antenna)));
    d_frequency = 2 * pi * d_symbol_ratio * (cfo() - d_alignment.cfo);
    start_pass(d_bank.spread(d_bank.best()));
    for (int group = 0; group < groups(); group++) {
        if (group > 1)
            d_bank.climb(d_measured, group);
        follow(group, false);
    }
    smooth();
}

bool slow_tracker::is_noise_limited(const aligned_burst& burst) const
{
    // Fewer symbols show neither the Doppler nor the colour of the noise.
    constexpr int fewest_symbols = 24;
    constexpr double faint_ici = 0.01; // of the noise
    // Standard deviations of a carrier's residuals, with room for the estimate's error.
    constexpr float by_chance = 7;
    constexpr double most_surprise = 2;
    const double ici = burst.snr() * ici_share(d_bank.spread(d_bank.best()));
    const bool misfits = std::any_of(burst.antennas.begin(), burst.antennas.end(),
                                     [](const auto& each) { return each.misfit > 0; });
    return d_symbols >= fewest_symbols && !burst.moving && !misfits && ici < faint_ici &&
           d_detector.residual_peak() < 1 + by_chance / std::sqrt(d_symbols) &&
           d_loop.surprise() < most_surprise;
}

burst_tracker::motion slow_tracker::measure_motion() const
{
    motion found;
    for (int group = 0; group < groups(); group++)
        found.add(d_beliefs[group], d_model.gains());
    return found;
}

} // namespace gr::chanest
