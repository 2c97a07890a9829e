// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/loss_monitor.h"

#include <algorithm>
#include <cmath>

namespace gr::chanest {
namespace {

//! Stamps count as exact after this many in a row; jittery ones never get that far.
constexpr int stamps_to_prove = 4;
//! A backlog that is worked off within two such windows is not taken for a loss.
constexpr double lag_window_seconds = 0.25;
//! Half of the shortest buffer that a Pluto drops, and far above a window's drift.
constexpr double least_loss_seconds = 0.008;

} // namespace

loss_monitor::loss
loss_monitor::check(int count, double now, std::optional<int64_t> clock_ns)
{
    if (stamp_jumps(count, clock_ns))
        return loss::just_before;
    return d_needs_computer_clock && falls_behind(count, now) ? loss::somewhat_earlier
                                                              : loss::none;
}

void loss_monitor::note_reported()
{
    d_needs_computer_clock = false;
    d_last_stamp.reset();
}

bool loss_monitor::stamp_jumps(int count, std::optional<int64_t> clock_ns)
{
    bool jumps = false;
    if (clock_ns && d_last_stamp) {
        const double skipped = 1e-9 * (*clock_ns - *d_last_stamp) * d_rate - d_last_count;
        const bool is_exact = std::abs(skipped) < 0.5 + 2e-9 * d_rate;
        if (d_exact_stamps == stamps_to_prove) {
            jumps = !is_exact;
            d_needs_computer_clock = false;
        } else {
            d_exact_stamps = is_exact ? d_exact_stamps + 1 : 0;
        }
    }
    d_last_stamp = clock_ns;
    d_last_count = count;
    return jumps;
}

bool loss_monitor::falls_behind(int count, double now)
{
    bool has_fallen = false;
    if (now >= d_window_end) {
        const double lag = std::min(d_least_lag, d_least_lag_before);
        has_fallen = lag > d_settled_lag + least_loss_seconds;
        d_settled_lag = lag;
        d_least_lag_before = d_least_lag;
        d_least_lag = never;
        d_window_end = now + lag_window_seconds;
    }
    d_samples += count;
    d_least_lag = std::min(d_least_lag, now - d_samples / d_rate);
    return has_fallen;
}

} // namespace gr::chanest
