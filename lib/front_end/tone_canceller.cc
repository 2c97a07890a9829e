// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end/tone_canceller.h"

#include "math/simd.h"
#include "math/vector_ops.h"

#include <cmath>

namespace gr::chanest {
namespace {

//! The wander per block of a tone's phase and of its frequency, as variances. They let it
//! coast through 150 symbols to -55 dB. More would take more of the signal under it.
constexpr double phase_wander = 1e-8, frequency_wander = 1e-12;
//! A squared error this many times its variance is no chance: the tone has wandered more.
constexpr double tone_surprise = 40;
//! The evidence in nats that drops a tone, and the most that one block may give. So a
//! tone outlasts a gap of three blocks.
constexpr double sure_absence = 18, block_absence = 5;
//! Carriers on either side of a line that it is compared with. They span a period of the
//! ripple from an echo at a quarter of the FFT.
constexpr int carriers_beside = 4;
//! By so much fading may lift a carrier above those, and the signal a line above its
//! mean. Noise passes the second once in e^7 tries.
constexpr double fading_peak = 2, line_exponent = 7;
//! The quarters of a stretch agree on a steady tone to within this share of its power.
constexpr double steady_share = 0.1;
//! Of a tone's power, what is left when it is subtracted in single precision.
constexpr double tone_precision = 1e-8;
//! A line within this many bins of 0 is the DC offset, whose frequency is known.
constexpr double dc_bins = 0.1;

//! exp(j angle), for a small one.
gr_complexd small_turn(double angle)
{
    const double square = angle * angle / 4;
    return gr_complexd(1 - square, angle) / (1 + square);
}

//! The most that a carrier is sent stronger than those beside it.
double largest_boost(const signal_band& band)
{
    double boost = 1;
    for (int carrier = band.first; carrier < band.end; carrier++) {
        double below = 1e-30, above = 1e-30;
        for (int step = 1; step <= carriers_beside; step++) {
            below += band.powers[band.wrapped(carrier - step)] / carriers_beside;
            above += band.powers[band.wrapped(carrier + step)] / carriers_beside;
        }
        boost = std::max(boost, band.powers[carrier] / std::max(below, above));
    }
    return boost;
}

} // namespace

tone_canceller::tone_canceller(const signal_band& band, int stretch_blocks)
    : d_fft_len(band.fft_len),
      d_block_len(std::max(64, 2 << std::ilogb(std::max(d_fft_len - 1, 1)))),
      d_concentration(fading_peak * band.peak_share * d_fft_len),
      d_fft(stretch_blocks * d_block_len, batch_fft::forward),
      d_window(stretch_blocks * d_block_len), d_rotation(d_window.size()),
      d_stretch(d_window.size()), d_tones(max_tones)
{
    const int length = stretch_len();
    for (int n = 0; n < length; n++)
        d_window[n] = hann(static_cast<double>(n) / length);
    d_least_ratio = std::pow(std::sqrt(fading_peak * largest_boost(band)) +
                                 std::sqrt(line_exponent * 1.5 * d_fft_len / length),
                             2);
    for (tone& one : d_tones)
        one.table.resize(d_block_len);
    d_lines.reserve(max_tones);
}

void tone_canceller::restart(int64_t position)
{
    d_count = 0;
    d_lines.clear();
    d_start = d_cleaned = position;
}

void tone_canceller::fill_table(tone& one) const
{
    one.table_frequency = one.frequency;
    one.table_turn = std::polar(1.0, one.frequency * d_block_len);
    fill_rotation(one.frequency, d_block_len, one.table.data());
    rotate(one.table.data(),
           gr_complex(std::polar(1.0, -one.frequency * (d_block_len - 1) / 2)),
           d_block_len, one.table.data());
}

//! \p error is what is left of the tone in \p samples, with a variance of \p noise.
void tone_canceller::update(tone& one,
                            gr_complexd error,
                            double noise,
                            gr_complex* samples) const
{
    const double evidence = (std::norm(error) - std::norm(one.amplitude + error)) / noise;
    one.absence = std::max(one.absence + std::min(evidence, block_absence), 0.0);
    if (evidence > block_absence) { // nothing is taken from a block that lacks it
        add_scaled(one.table.data(), gr_complex(one.amplitude), d_block_len, samples);
        return;
    }
    const double power = std::norm(one.amplitude) + 1e-300,
                 variance = noise / (2 * power);
    const gr_complexd ratio = error * std::conj(one.amplitude) / power;
    if (std::norm(ratio) > tone_surprise * (one.phase_variance + variance)) {
        one.phase_variance += 0.5 * std::norm(ratio);
        one.frequency_variance += 0.01 * std::norm(ratio);
    }
    const double inverse = 1 / (one.phase_variance + variance),
                 gain = one.phase_variance * inverse;
    one.amplitude += gain * error;
    one.frequency += one.covariance * inverse * ratio.imag() / d_block_len;
    one.frequency_variance -= one.covariance * one.covariance * inverse;
    one.covariance *= 1 - gain;
    one.phase_variance *= 1 - gain;
    if (gain * gain * std::norm(error) > 0.01 * noise)
        add_scaled(one.table.data(), gr_complex(-gain * error), d_block_len, samples);
}

void tone_canceller::predict(tone& one, double noise) const
{
    one.phase_variance += 2 * one.covariance + one.frequency_variance + phase_wander;
    one.covariance += one.frequency_variance;
    one.frequency_variance += frequency_wander;
    const double offset = (one.frequency - one.table_frequency) * d_block_len;
    one.amplitude *= one.table_turn * small_turn(offset);
    if (offset * offset * std::norm(one.amplitude) > noise)
        fill_table(one);
}

void tone_canceller::clean_block(gr_complex* samples, size_t first_tone)
{
    for (size_t i = first_tone; i < d_count; i++)
        add_scaled(d_tones[i].table.data(), gr_complex(-d_tones[i].amplitude),
                   d_block_len, samples);
    const double left = energy(samples, d_block_len) / d_block_len;
    double strongest = 0;
    for (size_t i = first_tone; i < d_count;) {
        tone& one = d_tones[i];
        const gr_complexd error =
            gr_complexd(inner_product(one.table.data(), samples, d_block_len)) /
            static_cast<double>(d_block_len);
        const double noise = d_concentration / d_block_len *
                             std::max(left - std::norm(error),
                                      tone_precision * std::norm(one.amplitude) + 1e-300);
        strongest = std::max(strongest, std::norm(one.amplitude));
        update(one, error, noise, samples);
        predict(one, noise);
        if (one.absence < sure_absence)
            i++;
        else
            std::swap(one, d_tones[--d_count]);
    }
    if (left <
        tone_precision * strongest) // rounding errors would repeat as a signal does
        std::fill_n(samples, d_block_len, 0);
}

int64_t tone_canceller::clean(sample_history& samples, int64_t end)
{
    const int64_t from = d_cleaned, place = (from - d_start) % stretch_len();
    // Only where a stretch begins, so that no caller's chunks can change what is listed.
    if (place == 0) {
        d_lines.clear();
        for (size_t i = 0; i < d_count; i++)
            d_lines.push_back({ static_cast<float>(d_tones[i].frequency / (2 * pi)),
                                static_cast<float>(std::norm(d_tones[i].amplitude)) });
    }
    for (; d_count > 0 && d_cleaned + d_block_len <= end; d_cleaned += d_block_len)
        clean_block(samples.at(d_cleaned), 0);
    if (d_count == 0)
        d_cleaned = end;
    std::copy(samples.at(from), samples.at(d_cleaned), d_stretch.begin() + place);
    return d_cleaned;
}

void tone_canceller::finish(sample_history& samples)
{
    for (size_t i = 0; i < d_count; i++)
        add_scaled(d_tones[i].table.data(), gr_complex(-d_tones[i].amplitude),
                   samples.end() - d_cleaned, samples.at(d_cleaned));
}

//! The mean power of a carrier on the stronger side of a bin of the last FFT.
float tone_canceller::power_beside(int bin)
{
    const int length = stretch_len(), near = (3 * length / 4 + d_fft_len - 1) / d_fft_len,
              count = carriers_beside * length / d_fft_len;
    float below = 0, above = 0;
    for (int step = near; step < near + count; step++) {
        below += std::norm(d_fft.out()[(bin - step) & (length - 1)]);
        above += std::norm(d_fft.out()[(bin + step) & (length - 1)]);
    }
    const float window_energy = 0.375f * length;
    return std::max(below, above) / (count * window_energy * d_fft_len);
}

//! Adds the strongest line as a tone that is about to enter the stretch, if it is one.
bool tone_canceller::find_tone(float least_share)
{
    const int length = stretch_len(), quarter = length / 4;
    weigh(d_stretch.data(), d_window.data(), length, d_fft.in());
    d_fft.execute();
    const gr_complex* bins = d_fft.out();
    const int peak = std::max_element(bins, bins + length,
                                      [](gr_complex a, gr_complex b) {
                                          return std::norm(a) < std::norm(b);
                                      }) -
                     bins;
    const double power = energy(d_stretch.data(), length) / length,
                 least =
                     std::max(d_least_ratio * power_beside(peak), least_share * power);
    constexpr double least_line_gain = 0.7 / 4; // of the window, halfway between bins
    if (!(std::norm(bins[peak]) > least_line_gain * least * length * length))
        return false;

    // The turn from one quarter to the next, and then between the halves, gives the
    // frequency.
    double frequency = 2 * pi * peak / length;
    gr_complexd parts[4];
    const auto measure = [&] {
        fill_rotation(frequency, length, d_rotation.data());
        for (int i = 0; i < 4; i++)
            parts[i] = inner_product(&d_rotation[i * quarter], &d_stretch[i * quarter],
                                     quarter) /
                       static_cast<float>(quarter);
    };
    measure();
    frequency +=
        std::arg(parts[1] * std::conj(parts[0]) + parts[2] * std::conj(parts[1]) +
                 parts[3] * std::conj(parts[2])) /
        quarter;
    measure();
    frequency +=
        std::arg((parts[2] + parts[3]) * std::conj(parts[0] + parts[1])) / (2 * quarter);
    frequency = std::remainder(frequency, 2 * pi);
    const bool is_dc = std::abs(frequency) * length < 2 * pi * dc_bins;
    if (is_dc)
        frequency = 0;
    measure();
    const gr_complexd amplitude = (parts[0] + parts[1] + parts[2] + parts[3]) / 4.0;
    const double strength = std::norm(amplitude);
    if (strength < least || std::any_of(parts, parts + 4, [&](gr_complexd part) {
            return std::norm(part - amplitude) > steady_share * strength;
        }))
        return false;

    const double variance = std::max(power / strength - 1, 1e-7) / d_block_len,
                 blocks = static_cast<double>(length) / d_block_len;
    tone& added = d_tones[d_count++];
    added.frequency = frequency;
    added.amplitude = amplitude * std::polar(1.0, frequency * (d_block_len - 1) / 2);
    added.phase_variance = (is_dc ? 1 : 4) * variance / blocks;
    added.frequency_variance = is_dc ? 0 : 12 * variance / (blocks * blocks * blocks);
    added.covariance = added.absence = 0;
    fill_table(added);
    return true;
}

void tone_canceller::search(float least_share, bool leaves_dc)
{
    const size_t known = d_count;
    for (size_t count = known;
         count < max_tones && count == d_count && find_tone(least_share); count++)
        for (int first = 0; first < stretch_len(); first += d_block_len)
            clean_block(&d_stretch[first], count);
    if (leaves_dc && known == 0 && d_count == 1 &&
        std::abs(d_tones[0].frequency) * stretch_len() < 2 * pi * dc_bins)
        d_count = 0;
}

} // namespace gr::chanest
