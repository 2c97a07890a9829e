// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <limits>
#include <optional>

namespace gr::chanest {

/*!
 * \brief Notices samples that a radio's driver has dropped without saying so.
 *
 * A radio that stamps its samples exactly (LimeSDR) shows where. For any other (Pluto),
 * the samples fall behind the computer's clock, which shows only that some are missing.
 */
class loss_monitor
{
public:
    enum class loss { none, just_before, somewhat_earlier };

    explicit loss_monitor(double rate = 1) : d_rate(rate) {}

    //! \p count samples have arrived \p now, in seconds, stamped with \p clock_ns.
    loss check(int count, double now, std::optional<int64_t> clock_ns);
    //! The driver has reported a loss, so it does report them.
    void note_reported();

private:
    bool stamp_jumps(int count, std::optional<int64_t> clock_ns);
    bool falls_behind(int count, double now);

    static constexpr double never = std::numeric_limits<double>::infinity();

    double d_rate;
    bool d_needs_computer_clock = true;

    std::optional<int64_t> d_last_stamp;
    int d_last_count = 0, d_exact_stamps = 0;

    //! The lag is the computer's time less that of the samples so far. It is at its least
    //! whenever the driver's queue is empty.
    int64_t d_samples = 0;
    double d_window_end = -never, d_least_lag = never, d_least_lag_before = never;
    double d_settled_lag = never;
};

} // namespace gr::chanest
