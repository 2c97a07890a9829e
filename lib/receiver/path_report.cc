// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/path_report.h"

#include "math/vector_ops.h"

#include <numeric>

namespace gr::chanest {

path_report::path_report(const carrier_band& band, int cp_len)
    : d_active(band.active), d_estimates(kept * band.fft_len),
      d_finder(band.fft_len, cp_len, kept)
{
}

void path_report::clear()
{
    d_count = d_next = d_skipped = 0;
    d_finder.clear();
}

void path_report::offer(const gr_complex* estimate, float factor)
{
    if (d_count == kept && ++d_skipped < spacing)
        return;
    const int size = d_active.size();
    gr_complex* row = &d_estimates[d_next * size];
    for (int k = 0; k < size; k++)
        row[k] = estimate[k] * (d_active[k] * factor);
    d_count = std::min(d_count + 1, kept);
    d_next = (d_next + 1) % kept;
    d_skipped = 0;
}

void path_report::describe(stats_report& report) const
{
    std::vector<std::pair<float, float>> paths;
    const int values = d_count * d_active.size();
    if (carries_signal(d_estimates.data(), values)) {
        d_finder.fit(d_estimates.data(), d_count, d_active.data());
        // Close paths can have large gains that cancel, and a path may be in a long fade.
        const auto& powers = d_finder.powers();
        const double total = energy(d_estimates.data(), values) / d_count /
                             std::count(d_active.begin(), d_active.end(), 1),
                     fitted = std::accumulate(powers.begin(), powers.end(), 1e-6 * total);
        for (size_t path = 0; path < powers.size(); path++)
            paths.emplace_back(d_finder.delays()[path],
                               total * (powers[path] / fitted + 0.01 / powers.size()));
    }
    std::sort(paths.begin(), paths.end());
    std::vector<float> delays, powers;
    for (const auto& [delay, power] : paths) {
        delays.push_back(delay);
        powers.push_back(power);
    }
    report.emplace_back("delays", delays);
    report.emplace_back("powers", powers);
}

} // namespace gr::chanest
