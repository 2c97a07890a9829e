// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/mode_search.h"

#include "math/vector_ops.h"
#include "sync/band_filter.h"

namespace gr::chanest::dvbt {

namespace {

//! Every mode fills the same band. A carrier offset may take any part of the guard band.
signal_band band_of_all_modes()
{
    const ofdm_mode mode{ 2048, 64 };
    return { occupied_band(*make_format(mode, 2)).powers, mode.first_carrier() };
}

} // namespace

mode_search::mode_search(int antennas)
    : d_front(band_of_all_modes(),
              front_end::traffic::stream,
              antennas,
              stretch + overhang,
              front_end::least_margin(2048))
{
    for (const int fft_len : { 2048, 8192 }) {
        for (const int guard : { 4, 8, 16, 32 }) {
            const ofdm_mode mode{ fft_len, fft_len / guard };
            d_candidates.emplace_back(mode, *make_format(mode, 2));
        }
    }
}

std::optional<ofdm_mode> mode_search::look(const std::vector<const gr_complex*>& antennas)
{
    constexpr int count = stretch + overhang;
    d_front.restart(0);
    d_front.push(antennas.data(), 0, count);
    d_front.finish();
    d_front.reach(count);

    std::optional<ofdm_mode> best;
    double best_match = 0;
    for (auto& [mode, prefixes] : d_candidates) {
        const int period = mode.fft_len + mode.cp_len, reach = period + mode.fft_len;
        prefixes.clear();
        for (const sample_history& samples : d_front.samples())
            for (int first = 0; first + reach <= count; first += period)
                if (carries_signal(samples.at(first), reach))
                    prefixes.add(samples.at(first), 1);
        const prefix_profile::zone zone = prefixes.clean_zone();
        const double match = zone.is_sure() ? zone.correlation : 0;
        if (match > best_match) {
            best_match = match;
            best = mode;
        }
    }
    return best;
}

} // namespace gr::chanest::dvbt
