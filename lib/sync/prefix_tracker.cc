// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/prefix_tracker.h"

#include "math/simd.h"

#include <cmath>

namespace gr::chanest {
namespace {

//! Symbols that the CFO is averaged over: long against fading, short against an
//! oscillator's drift.
constexpr int cfo_memory = 512;
//! Measurements that an antenna's correlation is averaged over, to about ±0.03 in noise.
constexpr double antenna_memory = 32;
//! Independent samples that the recent correlation is averaged over. At 0 dB it then
//! falls to half by chance (3 σ) seldom enough that searches cost little.
constexpr double recent_samples = 32;
//! A prefix with a multiple of this many independent samples is measured that much less
//! often.
constexpr double samples_per_stride = 16;
constexpr int longest_stride = 4;
//! Symbols between checks of the clean zone.
constexpr int zone_check_period = 64;

} // namespace

prefix_tracker::prefix_tracker(const frame_format& fmt,
                               const occupied_band& band,
                               antenna_inputs& antennas)
    : d_fft_len(fmt.fft_len()), d_cp_len(fmt.cp_len()), d_resolution(band.resolution),
      d_stride(std::clamp(static_cast<int>(d_cp_len / d_resolution / samples_per_stride),
                          1,
                          longest_stride)),
      d_antennas(antennas), d_profile(fmt)
{
}

void prefix_tracker::restart(double cfo, int symbols)
{
    d_rotation = std::polar(1.0, 2 * pi * cfo);
    d_averaged = symbols / d_stride;
}

void prefix_tracker::resume(const prefix_profile::zone& zone, double cfo)
{
    d_zone = zone;
    d_rotation = std::polar(zone.correlation, std::arg(d_rotation));
    d_recent_correlation = zone.correlation;
    d_profile.clear();
    d_profiled = 0;
    for (antenna_input& antenna : d_antennas)
        antenna.filter.design(cfo, 1);
}

bool prefix_tracker::track(symbol_cursor& cursor)
{
    if (++d_symbols % d_stride != 0)
        return true;

    const gr_complexd rotation = measure(cursor);
    const double usual = std::abs(d_rotation);
    const double along = (rotation * std::conj(d_rotation)).real() / (usual + 1e-30);
    const double independent =
        std::max({ d_zone.width, d_cp_len / 2.0, d_resolution }) / d_resolution;
    d_recent_correlation +=
        (along - d_recent_correlation) / (2 + recent_samples / independent);
    d_averaged = std::min(d_averaged + 1, cfo_memory / d_stride);
    d_rotation += (rotation - d_rotation) / static_cast<double>(d_averaged);
    cursor.cfo += std::remainder(std::arg(d_rotation) / (2 * pi) - cursor.cfo, 1);

    bool clean = true;
    if (++d_profiled * d_stride >= zone_check_period) {
        clean = d_profile.is_clean(d_profile.period() / 2);
        d_profile.clear();
        d_profiled = 0;
    }
    return clean && d_recent_correlation >= usual / 2;
}

gr_complexd prefix_tracker::measure(const symbol_cursor& cursor)
{
    const int period = d_profile.period(), lead = period / 2;
    const int width = std::lround(std::max(d_zone.width, d_cp_len / 2.0));
    const int first = std::clamp<int>(std::lround(lead + d_zone.centre - width / 2.0), 0,
                                      period - width);
    const gr_complexd undo = std::polar(1.0, -2 * pi * cursor.cfo);
    gr_complexd sum = 0;
    for (antenna_input& antenna : d_antennas) {
        const gr_complex* samples = antenna.filter.apply(
            antenna.history.at(cursor.sample - lead), period + d_fft_len);
        const gr_complexd rotation = repetition(samples + first, width, d_fft_len);
        sum += antenna.weight * rotation;
        antenna.correlation +=
            ((rotation * undo).real() - antenna.correlation) / antenna_memory;
        if (antenna.counts())
            d_profile.add(samples, antenna.filter.bandwidth(), antenna.weight);
    }
    weigh_antennas(d_antennas);
    return sum;
}

} // namespace gr::chanest
