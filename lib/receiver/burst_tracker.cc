// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/burst_tracker.h"

#include "math/simd.h"
#include "math/vector_ops.h"

#include <cmath>

namespace gr::chanest {
namespace {

//! The clock offset that a packet's span of delays makes room for.
constexpr double clock_tolerance = 50e-6;

} // namespace

void burst_tracker::motion::add(const gain_belief* beliefs, int gains)
{
    for (int i = 0; i < gains; i++) {
        d_power += std::norm(beliefs[i].gain);
        d_slopes += std::norm(beliefs[i].slope);
        d_turning += (std::conj(beliefs[i].gain) * beliefs[i].slope).imag();
    }
}

double burst_tracker::motion::shift() const { return d_turning / (2 * pi * d_power); }

// The rms spread about the mean shift; that of the Jakes spectrum is its edge over √2.
double burst_tracker::motion::spread() const
{
    const double mean = d_turning / d_power;
    return std::sqrt(2 * std::max(d_slopes / d_power - mean * mean, 0.0)) / (2 * pi);
}

burst_tracker::burst_tracker(packet_standard& standard,
                             const carrier_band& band,
                             const burst_aligner& aligner,
                             burst_reader& reader)
    : d_standard(standard), d_band(band), d_aligner(aligner), d_reader(reader),
      d_antennas(reader.samples().size()), d_training(standard.shape().training.size()),
      d_symbol_ratio(static_cast<double>(standard.shape().symbol_len()) / band.fft_len),
      d_noises(standard.max_symbols())
{
}

void burst_tracker::start(const aligned_burst& burst,
                          int symbols,
                          double open_share,
                          channel_model& model)
{
    d_alignment = burst.alignment;
    d_span = burst.span;
    d_wanted = symbols;
    const double drift = clock_tolerance * symbols * d_standard.shape().symbol_len();
    if (burst.snr() < 10)
        d_aligner.widen_to(d_span, open_share);
    if (drift > 0.4)
        d_aligner.widen(d_alignment, d_span, drift);
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        const aligned_burst::antenna& found = burst.antennas[antenna];
        model.set_white_noise(antenna,
                              d_first_noise[antenna] = found.noise + found.misfit);
        model.antenna_power[antenna] = found.power;
    }
    // Where the training shows motion, its ICI was taken for noise.
    d_aligner.select(d_span, d_alignment, (burst.moving ? 0.3f : 1) / burst.snr(),
                     model.basis);
    model.floor = 0;
}

void burst_tracker::record_noise(int symbol, const channel_model& model)
{
    for (int antenna = 0; antenna < d_antennas; antenna++)
        d_noises[symbol][antenna] = model.typical_noise(antenna);
}

float burst_tracker::received_energy(int symbol, int antenna) const
{
    return energy(received(symbol) + antenna * d_band.stride + d_band.first,
                  d_band.end - d_band.first);
}

float burst_tracker::expected_errors(bool ideally) const
{
    const soft_symbols found = symbols();
    float errors = 0, received_snr = 0;
    for (int symbol = d_standard.first_payload_symbol(); symbol < d_symbols; symbol++) {
        const float* precision = found.precision + symbol * d_band.fft_len;
        float factor = 1;
        if (ideally) {
            // The cells keep their spread in SNR, at the mean that the received power
            // shows.
            float snr = 0;
            for (int antenna = 0; antenna < d_antennas; antenna++) {
                const float noise =
                    std::min(d_first_noise[antenna], d_noises[symbol][antenna]);
                snr += std::max(
                    received_energy(symbol, antenna) / (d_band.carriers * noise) - 1,
                    0.0f);
            }
            received_snr += (snr - received_snr) * (received_snr > 0 ? 0.5f : 1);
            const float claimed = (sum_of(precision, d_band.fft_len) + 1e-9f) /
                                  d_band.carriers *
                                  d_standard.plan(symbol).constellations[0].power();
            factor = 1.1f * std::max(received_snr / claimed, 1.0f);
        }
        errors += d_standard.expected_errors(symbol, precision, factor);
    }
    return errors;
}

float burst_tracker::snr() const
{
    float snr = 0;
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        double received = 0, noise = 0;
        for (int symbol = 0; symbol < d_symbols; symbol++) {
            received += received_energy(symbol, antenna);
            noise += d_noises[symbol][antenna];
        }
        snr += std::max((received / noise - (d_band.end - d_band.first)) / d_band.fft_len,
                        0.0);
    }
    return snr;
}

double burst_tracker::cfo() const
{
    return d_alignment.cfo + measure_motion().shift() +
           tracked_phase() / (2 * pi * d_symbol_ratio * std::max(d_symbols - 1, 1));
}

} // namespace gr::chanest
