// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/still_equalizer.h"

#include "math/vector_ops.h"
#include "receiver/cell_likelihood.h"

#include <cmath>

namespace gr::chanest {
namespace {

//! Residuals this many times the noise mean motion. The noise is only known to a third.
constexpr float moved_ratio = 2.2f;
//! Of the signal. Residuals below this harm no constellation, whatever their cause.
constexpr float harmless_residual = 5e-4f;

} // namespace

still_equalizer::still_equalizer(const carrier_band& band,
                                 int max_symbols,
                                 burst_reader& reader)
    : d_band(band), d_reader(reader), d_fft_len(band.fft_len),
      d_antennas(reader.samples().size()), d_cells(max_symbols, d_fft_len),
      d_precision(max_symbols, d_fft_len), d_taps(d_antennas * band.stride),
      d_received(d_taps), d_mean(d_fft_len), d_gain(d_fft_len), d_variance(d_fft_len)
{
}

void still_equalizer::start(const aligned_burst& burst, bool textbook)
{
    d_reader.align(burst.alignment);
    d_textbook = textbook;
    d_symbols = 0;
    d_phase = d_frequency = d_residual_sum = d_snr_sum = d_error_share = 0;
    d_recent = 1;
    d_tolerated = std::max(moved_ratio, harmless_residual * burst.snr());

    // Maximum-ratio combining.
    const gr_complex* response = (textbook ? burst.least_squares : burst.response).data();
    std::fill(d_gain.begin(), d_gain.end(), 0);
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        const aligned_burst::antenna& found = burst.antennas[antenna];
        const int row = antenna * d_band.stride;
        const float weight = found.snr > 0 ? 1 / found.noise : 0;
        scale(response + row, weight, d_fft_len, &d_taps[row]);
        for (int k = 0; k < d_fft_len; k++)
            d_gain[k] += weight * std::norm(response[row + k]);
        d_error_share = std::max(d_error_share, weight * found.error_variance);
    }
    for (int k = 0; k < d_fft_len; k++)
        d_variance[k] = 1 / (d_gain[k] + 1e-12f);
    for (int row = 0; row < d_antennas * d_band.stride; row += d_band.stride)
        weigh(&d_taps[row], d_variance.data(), d_fft_len, &d_taps[row]);
}

void still_equalizer::turn_back(gr_complex* cells, float angle)
{
    rotate(cells, std::polar(1.0f, -angle), d_fft_len, cells);
    d_phase += angle;
}

bool still_equalizer::equalize(int symbol, const symbol_plan& plan)
{
    gr_complex* cells = d_cells[symbol];
    float* precision = d_precision[symbol];
    d_phase += d_frequency;
    d_reader.read(symbol, d_received.data(), d_phase);
    multiply_conj(d_taps.data(), d_received.data(), d_fft_len, cells);
    for (int row = d_band.stride; row < d_antennas * d_band.stride;
         row += d_band.stride) {
        multiply_conj(&d_taps[row], &d_received[row], d_fft_len, d_mean.data());
        add_scaled(d_mean.data(), 1, d_fft_len, cells);
    }
    const float share = 1 / (1 + d_error_share * plan.constellations[0].power());
    for (int k = 0; k < d_fft_len; k++)
        precision[k] = share * d_gain[k];
    d_symbols++;

    std::fill(d_variance.begin(), d_variance.end(), 0);
    const decision_sums pilots =
        compare_decisions(cells, plan.known, d_variance.data(), precision, d_fft_len);
    if (d_textbook && pilots.expected > 0) {
        turn_back(cells, std::arg(pilots.match));
        return true;
    }
    if (const float jump = phase_jump(pilots.match, pilots.expected); jump != 0)
        turn_back(cells, jump);

    // Decisions that were made a step off pull only part of the way.
    decision_sums found{};
    for (int round = 0; round < 3; round++) {
        soft_decisions(plan, d_fft_len, cells, precision, d_mean.data(),
                       d_variance.data());
        found = compare_decisions(cells, d_mean.data(), d_variance.data(), precision,
                                  d_fft_len);
        const float angle =
            std::clamp(found.match.imag() / (found.expected + 1e-9f), -0.5f, 0.5f);
        turn_back(cells, angle);
        d_frequency += angle / std::min(d_symbols + 2, 30);
        if (!found.follow_turn(angle))
            break;
    }
    const float ratio = (found.residual + found.variance) / d_band.carriers;
    d_residual_sum += ratio;
    d_snr_sum += found.expected + found.variance;
    d_recent += 0.4f * (ratio - d_recent);
    return d_textbook || d_recent < d_tolerated;
}

} // namespace gr::chanest
