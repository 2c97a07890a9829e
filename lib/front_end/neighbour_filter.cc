// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end/neighbour_filter.h"

#include "math/simd.h"
#include "math/vector_ops.h"

#include <cmath>

namespace gr::chanest {
namespace {

//! Bins of a frame in a carrier. They resolve a neighbour one carrier from the band.
constexpr int carrier_bins = 4;
//! Frames from one probe to the next. Fewer notice a neighbour sooner, and cost more.
constexpr int probe_period = 8;
//! A carrier is stopped from this many times the signal's level, which a carrier of the
//! signal that a CFO has moved there reaches in one Rayleigh channel of 3000. It is let
//! through again below the second ratio.
constexpr float neighbour_ratio = 8, release_ratio = 2;
//! Frames that the ratios are averaged over.
constexpr float ratio_memory = 3;

} // namespace

neighbour_filter::neighbour_filter(const signal_band& band, int spared)
    : d_band(band), d_spared(spared),
      d_forward(carrier_bins * band.fft_len, batch_fft::forward),
      d_backward(carrier_bins * band.fft_len, batch_fft::backward),
      d_window(carrier_bins * band.fft_len), d_powers(band.fft_len),
      d_ratios(band.fft_len), d_stopped(band.fft_len), d_tail(d_window.size() / 2)
{
    for (int n = 0; n < frame_len(); n++) // its squares add up to 1 at half overlap
        d_window[n] = std::sin(pi * (n + 0.5) / frame_len());
}

void neighbour_filter::restart(int64_t position)
{
    d_position = position + frame_len();
    d_active = false;
    std::fill(d_ratios.begin(), d_ratios.end(), 0);
    std::fill(d_stopped.begin(), d_stopped.end(), 0);
    tune(0, d_band.max_cfo);
}

void neighbour_filter::tune(int cfo, int reach)
{
    d_cfo = cfo;
    // Three quarters of the signal are enough to tell its level.
    d_reach = std::clamp(reach - (d_band.end - d_band.first) / 4, 0, d_band.fft_len / 2);
}

//! The power of its strongest carrier, wherever in its reach the signal may be.
float neighbour_filter::signal_level() const
{
    const int width = d_band.end - d_band.first, size = d_band.fft_len;
    const int first = d_band.wrapped(d_band.first + d_cfo - d_reach),
              unwrapped = std::min(width, size - first);
    double sum = sum_of(&d_powers[first], unwrapped) +
                 sum_of(d_powers.data(), width - unwrapped),
           most = sum;
    for (int carrier = first; carrier < first + 2 * d_reach; carrier++) {
        sum += d_powers[(carrier + width) % size] - d_powers[carrier % size];
        most = std::max(most, sum);
    }
    return static_cast<float>(most) * d_band.peak_share;
}

//! Decides from a frame's spectrum which carriers to stop, and whether to stay active.
void neighbour_filter::measure(const gr_complex* frame)
{
    const int size = d_band.fft_len, dc = size / 2, length = frame_len();
    weigh(frame, d_window.data(), length, d_forward.in());
    d_forward.execute();
    // The bins of a carrier begin half a carrier below it.
    const gr_complex* bins = d_forward.out();
    gr_complex* ordered = d_forward.in();
    std::rotate_copy(bins, bins + length - carrier_bins * dc - carrier_bins / 2,
                     bins + length, ordered);
    for (int carrier = 0; carrier < size; carrier++) {
        float power = 0;
        for (int bin = 0; bin < carrier_bins; bin++)
            power += std::norm(ordered[carrier * carrier_bins + bin]);
        d_powers[carrier] = power;
    }

    const float level = signal_level();
    d_active = false;
    for (int step = 0, carrier = d_band.wrapped(d_band.end + d_cfo);
         step < d_band.guard_carriers();
         step++, carrier = carrier + 1 < size ? carrier + 1 : 0) {
        const float ratio = level > 1e-30f
                                ? std::min(d_powers[carrier] / level,
                                           ratio_memory * ratio_memory * neighbour_ratio)
                                : 0;
        float& mean = d_ratios[carrier];
        mean += (ratio + 1e-9f - mean) / ratio_memory;
        d_stopped[carrier] =
            mean > (d_stopped[carrier] ? release_ratio : neighbour_ratio);
        d_active = d_active || d_stopped[carrier] || ratio > neighbour_ratio;
    }
}

//! Leaves the neighbours of the frame just measured in d_backward.
void neighbour_filter::synthesize()
{
    const int length = frame_len(), guards = d_band.guard_carriers(),
              first = d_band.end + d_cfo;
    const auto is_stopped = [&](int step) {
        return step >= 0 && step < guards && d_stopped[d_band.wrapped(first + step)];
    };
    std::fill_n(d_backward.in(), length, 0);
    for (int step = 0; step < guards; step++) {
        // A neighbour's skirts reach the next carrier.
        if (!is_stopped(step - 1) && !is_stopped(step) && !is_stopped(step + 1))
            continue;
        const int lowest =
            carrier_bins * d_band.wrapped(first + step - d_band.fft_len / 2) -
            carrier_bins / 2 + length;
        for (int bin = lowest; bin < lowest + carrier_bins; bin++)
            d_backward.in()[bin % length] =
                d_forward.out()[bin % length] / static_cast<float>(length);
    }
    d_backward.execute();
    weigh(d_backward.out(), d_window.data(), length, d_backward.out());
}

int64_t neighbour_filter::clean(sample_history& samples, int64_t end)
{
    const int length = frame_len(), hop = length / 2;
    const bool ending = samples.finished() && end == samples.end();
    while (d_band.guard_carriers() > 0) {
        if (!d_active) {
            if (d_position > end)
                break;
            measure(samples.at(d_position - length));
            std::fill(d_tail.begin(), d_tail.end(), 0);
            d_position += d_active ? 0 : probe_period * length;
            continue;
        }
        if (ending ? d_position >= end : d_position + hop + std::max(hop, d_spared) > end)
            return std::min(d_position, end);
        measure(samples.at(d_position));
        synthesize();
        const int count = std::min<int64_t>(hop, end - d_position);
        add_scaled(d_backward.out(), 1, hop, d_tail.data());
        add_scaled(d_tail.data(), -1, count, samples.at(d_position));
        std::copy_n(d_backward.out() + hop, hop, d_tail.begin());
        d_position += d_active ? hop : probe_period * length;
    }
    return end;
}

} // namespace gr::chanest
