// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/band_filter.h"

#include "math/simd.h"
#include "math/vector_ops.h"

#include <cmath>
#include <functional>
#include <numeric>

namespace gr::chanest {
namespace {

//! Periodograms in a spectrum: enough that noise has no peak that looks like a tone.
constexpr int spectrum_segments = 32;
//! An overlap-save block in FFT lengths. The filter takes one, and three hold a symbol
//! and its repetition.
constexpr int filter_block_ffts = 4;
//! Bounds on how far above the signal's median level a carrier counts as interference.
//! Rayleigh fading reaches the upper one on about 1 carrier in 400, and two paths never
//! reach the lower. Between them, the limit is what a tone of half the signal's power
//! shows.
constexpr double least_peak_ratio = 4, most_peak_ratio = 10,
                 tone_ratio_per_carrier = 0.25;
//! The filter is bypassed if it would pass more than this share of the power, since what
//! it could gain is then under 0.5 dB.
constexpr double bypass_share = 0.9;

//! 1 up to the limit; then it falls steeply, until the carrier is at the signal's level.
float peak_gain(float power, float level, float limit)
{
    if (!(power > limit))
        return 1;
    const float below = limit / power;
    return std::sqrt(std::max(below * below * below, level / power));
}

} // namespace

occupied_band::occupied_band(const frame_format& fmt)
{
    std::vector<double> kind_powers = { 0 };
    for (int kind = 0; kind < static_cast<int>(fmt.kinds().size()); kind++) {
        const auto& points = fmt.points(kind);
        kind_powers.push_back(points.empty()
                                  ? fmt.kinds()[kind].power
                                  : energy(points.data(), points.size()) / points.size());
    }
    double sum = 0, squares = 0;
    for (int carrier = 0; carrier < fmt.fft_len(); carrier++) {
        double power = 0;
        for (int row = 0; row < fmt.rows(); row++)
            for (int port = 0; port < fmt.ports(); port++)
                power += std::norm(gr_complexd(fmt.pilots(row, port)[carrier])) +
                         (port < fmt.data_ports()) * kind_powers[fmt.cells(row)[carrier]];
        for (int row = 0; row < fmt.rows(); row++)
            if (const gr_complexd pilot = fmt.pilots(row)[carrier]; pilot != 0.0)
                continual_share += std::abs(
                    pilot * gr_complexd(fmt.pilots((row + 1) % fmt.rows())[carrier]));
        powers.push_back(static_cast<float>(power));
        if (power > 0)
            used.push_back(carrier);
        sum += power;
        squares += power * power;
    }
    continual_share /= sum;
    effective_carriers = sum * sum / squares;
    resolution = fmt.fft_len() / (used.back() - used.front() + 1.0);
}

band_filter::band_filter(const frame_format& fmt, const occupied_band& band, int longest)
    : d_fft_len(fmt.fft_len()), d_first_used(band.used.front()),
      d_last_used(band.used.back()), d_effective_carriers(band.effective_carriers),
      d_transform(d_fft_len),
      d_forward(filter_block_ffts * d_fft_len, batch_fft::forward),
      d_backward(filter_block_ffts * d_fft_len, batch_fft::backward),
      d_spectrum(d_fft_len), d_sorted(d_fft_len), d_taper(d_fft_len),
      d_carriers(d_fft_len), d_response(filter_block_ffts * d_fft_len), d_output(longest)
{
    for (int n = 0; n < d_fft_len; n++)
        d_taper[n] = hann(static_cast<double>(n) / d_fft_len);
}

void band_filter::measure(const gr_complex* samples, int64_t count)
{
    std::fill(d_spectrum.begin(), d_spectrum.end(), 0);
    for (int segment = 0; segment < spectrum_segments; segment++) {
        multiply(samples + (count - d_fft_len) * segment / spectrum_segments,
                 d_taper.data(), d_fft_len, d_carriers.data());
        const float total = energy(d_carriers.data(), d_fft_len);
        if (!(total > 1e-30f))
            continue;
        d_transform.to_carriers(d_carriers.data(), d_carriers.data());
        const float weight = 1 / total;
        for (int carrier = 0; carrier < d_fft_len; carrier++)
            d_spectrum[carrier] += weight * std::norm(d_carriers[carrier]);
    }
}

//! A little below the signal's median, however many empty carriers the passband has.
float band_filter::signal_level(int first, int width)
{
    for (int i = 0; i < width; i++)
        d_sorted[i] = d_spectrum[(first + i) % d_fft_len];
    const int rank = std::min(static_cast<int>(0.55 * d_effective_carriers), width - 1);
    std::nth_element(d_sorted.begin(), d_sorted.begin() + rank, d_sorted.begin() + width,
                     std::greater<>());
    return d_sorted[rank];
}

void band_filter::design(double cfo, int reach)
{
    const int width = std::min(d_last_used - d_first_used + 1 + 2 * reach, d_fft_len);
    const int first =
        static_cast<int>((d_first_used + std::lround(cfo) - reach) % d_fft_len +
                         d_fft_len) %
        d_fft_len;
    const float level = signal_level(first, width);
    const auto limit = static_cast<float>(
        level * std::clamp(tone_ratio_per_carrier * d_effective_carriers,
                           least_peak_ratio, most_peak_ratio));

    std::fill(d_carriers.begin(), d_carriers.end(), 0);
    double passed = 0, squares = 0;
    for (int i = 0; i < width; i++) {
        const int carrier = (first + i) % d_fft_len;
        const float gain = peak_gain(d_spectrum[carrier], level, limit);
        const double power = d_spectrum[carrier] * gain * gain;
        d_carriers[carrier] = gain;
        passed += power;
        squares += power * power;
    }
    d_bandwidth = squares > 0 ? passed * passed / squares / d_fft_len : 1;
    d_bypassed = passed >= bypass_share *
                               std::accumulate(d_spectrum.begin(), d_spectrum.end(), 0.0);
    if (!d_bypassed)
        make_response();
}

//! From the gain of each carrier in d_carriers, by the window method.
void band_filter::make_response()
{
    const int block = filter_block_ffts * d_fft_len, half = d_fft_len / 2;
    const float size = 1 / (std::sqrt(static_cast<float>(d_fft_len)) * block);
    d_transform.to_time(d_carriers.data(), d_carriers.data());
    std::fill_n(d_forward.in(), block, 0);
    for (int lag = 1 - half; lag < half; lag++)
        d_forward.in()[(lag + block) % block] = size *
                                                d_taper[half - std::abs(lag)].real() *
                                                d_carriers[(lag + d_fft_len) % d_fft_len];
    d_forward.execute();
    std::copy_n(d_forward.out(), block, d_response.begin());
}

const gr_complex* band_filter::apply(const gr_complex* samples, int count)
{
    if (d_bypassed)
        return samples;
    const int block = filter_block_ffts * d_fft_len, half = d_fft_len / 2;
    for (int done = 0; done < count; done += block - 2 * half) {
        const int part = std::min(count - done, block - 2 * half);
        std::fill(std::copy_n(samples + done - half, part + 2 * half, d_forward.in()),
                  d_forward.in() + block, 0);
        d_forward.execute();
        multiply(d_forward.out(), d_response.data(), block, d_backward.in());
        d_backward.execute();
        std::copy_n(d_backward.out() + half, part, &d_output[done]);
    }
    return d_output.data();
}

} // namespace gr::chanest
