// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/clock_tracker.h"

#include <algorithm>
#include <cmath>

namespace gr::chanest {

bool pilot_batch::count(int pilots)
{
    d_total_age += d_pilots;
    d_pilots += pilots;
    d_symbols += d_pilots > 0;
    return d_pilots >= 128 || d_symbols >= 16;
}

clock_tracker::clock_tracker(frame_format::sptr fmt,
                             const symbol_reader& reader,
                             timing_detector& detector)
    : d_fmt(std::move(fmt)), d_reader(reader), d_detector(detector),
      d_carriers(d_fmt->fft_len())
{
}

void clock_tracker::restart(double timing_deviation, double drift_deviation)
{
    d_detector.clear();
    d_batch = {};
    d_lag = d_cross_var = 0;
    d_timing_var = timing_deviation * timing_deviation;
    d_drift_var = drift_deviation * drift_deviation;
}

bool clock_tracker::track(symbol_cursor& cursor, const gr_complex* carriers, float energy)
{
    const int pilots = d_fmt->pilot_carriers(cursor.row).size();
    if (pilots > 0) {
        d_reader.advance(carriers, d_lag, d_carriers.data());
        d_detector.add(cursor.row, d_carriers.data(), energy);
    }
    const bool plausible = !d_batch.count(pilots) || correct(cursor);

    const double glide = d_lag / 32;
    cursor.move(*d_fmt, glide);
    d_lag -= glide;
    cursor.step(*d_fmt, 1);
    // The clocks' wander sets the memory, to about a thousand symbols.
    constexpr double wander = 1e-13;
    d_timing_var += 2 * d_cross_var + d_drift_var;
    d_cross_var += d_drift_var;
    d_drift_var += wander;
    return plausible;
}

bool clock_tracker::correct(symbol_cursor& cursor)
{
    const double age = d_batch.age();
    const double with_timing = d_timing_var - age * d_cross_var;
    const double with_drift = d_cross_var - age * d_drift_var;
    const double prior = std::max(with_timing - age * with_drift, 0.0);
    const timing_error error = d_detector.measure(std::sqrt(prior));
    const double weight = error.plausible ? 1 / (prior + error.variance) : 0;

    const double limit = max_offset * d_fmt->symbol_len();
    d_lag += weight * with_timing * error.samples;
    d_lag = std::clamp<double>(d_lag, -d_fmt->cp_len(), d_fmt->cp_len());
    cursor.drift =
        std::clamp(cursor.drift + weight * with_drift * error.samples, -limit, limit);
    d_timing_var -= weight * with_timing * with_timing;
    d_cross_var -= weight * with_timing * with_drift;
    d_drift_var -= weight * with_drift * with_drift;
    d_detector.learn(weight * prior * error.samples);
    d_batch = {};
    return error.plausible;
}

void clock_tracker::rewind(symbol_cursor& cursor, int symbols)
{
    cursor.move(*d_fmt, d_lag);
    cursor.step(*d_fmt, -symbols);
    restart(std::sqrt(d_timing_var), std::sqrt(d_drift_var));
}

} // namespace gr::chanest
