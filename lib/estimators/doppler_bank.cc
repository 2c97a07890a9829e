// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimators/doppler_bank.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::chanest {

doppler_bank::doppler_bank(config settings, int max_gains, double symbol_ratio)
    : d_settings(std::move(settings)), d_priors(max_gains)
{
    for (size_t i = 0; i < d_settings.spreads.size(); i++)
        d_hypotheses.push_back({ gain_filter(max_gains, symbol_ratio) });
}

int doppler_bank::nearest(float spread) const
{
    int index = 0;
    while (index + 1 < size() &&
           spread * spread > d_settings.spreads[index] * d_settings.spreads[index + 1])
        index++;
    return index;
}

void doppler_bank::reset(const doppler_prior* priors, int first, int gains, float spread)
{
    std::copy_n(priors + first, gains, d_priors.begin());
    d_gains = gains;
    d_first = first;
    d_best = nearest(spread);
    for (hypothesis& each : d_hypotheses)
        each.next = -1;
}

double doppler_bank::cost(int index, const measurement_table& table, int end)
{
    hypothesis& one = d_hypotheses[index];
    if (one.next < 0) {
        for (int i = 0; i < d_gains; i++)
            d_priors[i].spread = spread(index);
        one.filter.reset(d_priors.data(), d_gains);
        one.next = 0;
        one.cost = 0;
    }
    for (; one.next < end; one.next++)
        one.cost =
            d_settings.memory * one.cost + one.filter.update(table, one.next, d_first);
    return one.cost;
}

void doppler_bank::climb(const measurement_table& table, int end)
{
    // Where the evidence is even, the slower wins: it averages more noise.
    constexpr double preference = 0.3; // nats per step
    const auto total = [&](int index) {
        return cost(index, table, end) + preference * index;
    };
    const int start = d_best;
    while (d_best > 0 && total(d_best - 1) < total(d_best))
        d_best--;
    while (d_best >= start && d_best + 1 < size() && total(d_best + 1) < total(d_best))
        d_best++;
}

void doppler_bank::climb_from(int index, const measurement_table& table, int end)
{
    if (cost(index, table, end) < cost(d_best, table, end)) {
        d_best = index;
        climb(table, end);
    }
}

} // namespace gr::chanest
