// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/profile_timing.h"

#include "math/vector_ops.h"
#include "sync/symbol_reader.h"

#include <algorithm>
#include <cmath>

namespace gr::chanest {
namespace {

//! Measurements that the learnt profile is averaged over: many fades, so that it holds
//! every path.
constexpr float profile_memory = 1000;
//! Below this correlation with the learnt profile, the pilots have slipped or gone.
//! Fading alone stays above it. With fewer lags than given, anything can happen.
constexpr double least_likeness = 0.2;
constexpr int least_telling_lags = 10;
//! Drifts tried over the whole range. They set how many profiles the first stage can
//! span.
constexpr double coarse_drifts = 32;

//! Where a smooth function is largest within ±range, from samples \p step apart.
template <typename Function>
double find_peak(Function value, double range, double step)
{
    double best = 0, most = value(0);
    for (int turn = 1; turn <= 2 * std::ceil(range / step); turn++) {
        const int steps = turn % 2 ? -(turn + 1) / 2 : turn / 2;
        const double here = value(steps * step);
        if (here > most) {
            most = here;
            best = steps * step;
        }
    }
    for (const double reach : { step / 2, step / 8 }) {
        const double low = value(best - reach), high = value(best + reach);
        const double curvature = 2 * most - low - high;
        if (!(curvature > 0))
            break;
        best += std::clamp(reach * (high - low) / (2 * curvature), -2 * reach, 2 * reach);
        most = value(best);
    }
    return best;
}

int pilot_span(const frame_format& fmt)
{
    int lowest = fmt.fft_len(), highest = 0;
    for (int row = 0; row < fmt.rows(); row++)
        if (const auto& carriers = fmt.pilot_carriers(row); !carriers.empty()) {
            lowest = std::min(lowest, carriers.front());
            highest = std::max(highest, carriers.back());
        }
    return std::max(highest - lowest + 1, 1);
}

} // namespace

profile_timing::profile_timing(frame_format::sptr fmt)
    : d_fmt(std::move(fmt)), d_fft_len(d_fmt->fft_len()), d_span(pilot_span(*d_fmt)),
      d_to_delays(2 * d_fft_len, batch_fft::backward),
      d_to_lags(2 * d_fft_len, batch_fft::forward), d_lags(d_span), d_learnt(d_span),
      d_cross(d_span), d_scratch(d_span), d_ones(d_span, 1), d_kept(max_kept * d_span),
      d_profile(2 * d_fft_len)
{
    d_kept_times.reserve(max_kept);
}

void profile_timing::clear()
{
    std::fill_n(d_to_lags.in(), 2 * d_fft_len, 0);
    d_added_rows = 0;
}

void profile_timing::forget()
{
    clear();
    std::fill(d_learnt.begin(), d_learnt.end(), 0);
    d_learnt_rows = 0;
    d_kept_times.clear();
}

void profile_timing::add(int row,
                         const gr_complex* carriers,
                         float /*energy*/,
                         double weight)
{
    multiply_conj(d_fmt->pilots(row), carriers, d_fft_len, d_to_delays.in());
    d_to_delays.execute();
    multiply_conj(d_to_delays.out(), d_to_delays.out(), 2 * d_fft_len, d_to_delays.out());
    add_scaled(d_to_delays.out(), static_cast<float>(weight), 2 * d_fft_len,
               d_to_lags.in());
    d_added_rows += weight;
}

void profile_timing::transform_profile()
{
    d_to_lags.execute();
    scale(d_to_lags.out(), 0.5f / d_fft_len, d_span, d_lags.data());
    d_learnt_rows += d_added_rows;
    clear();
}

//! Lag 0 is left out here and below: it is the profile's mean, which noise adds to.
double profile_timing::correlate(const gr_complex* lags, double shift)
{
    spin(lags, 0, shift / d_fft_len, d_span, d_scratch.data());
    return inner_product(d_ones.data(), d_scratch.data() + 1, d_span - 1).real();
}

timing_error profile_timing::measure(double expected)
{
    transform_profile();
    const float own = energy(d_lags.data() + 1, d_span - 1);
    double learnt = 0; // at the lags that these pilots have
    int lags = 0;
    for (int lag = 1; lag < d_span; lag++)
        if (std::norm(d_lags[lag]) > 1e-10f * own) {
            learnt += std::norm(d_learnt[lag]);
            lags++;
        }
    if (own * learnt == 0)
        return { 0, INFINITY, true };

    multiply_conj(d_learnt.data(), d_lags.data(), d_span, d_cross.data());
    const double shift =
        find_peak([&](double at) { return correlate(d_cross.data(), at); },
                  std::min<double>(2 * expected, d_fmt->cp_len()), 0.4 * resolution());
    // Paths too close to resolve move the peak as they fade, and change its shape as
    // much.
    const double likeness =
        std::clamp(correlate(d_cross.data(), shift) / std::sqrt(own * learnt), 0.0, 1.0);
    return { shift,
             (1e-4 + 0.5 * (1 - likeness * likeness)) * resolution() * resolution(),
             likeness > least_likeness || lags < least_telling_lags };
}

void profile_timing::learn(double samples)
{
    spin(d_lags.data(), 0, samples / d_fft_len, d_span, d_scratch.data());
    scale(d_learnt.data(), 1 - 1 / profile_memory, d_span, d_learnt.data());
    d_learnt_rows *= 1 - 1 / profile_memory;
    add_scaled(d_scratch.data(), 1, d_span, d_learnt.data());
}

void profile_timing::learn_from(const profile_timing& other, double samples)
{
    const float own = d_learnt[0].real(), given = other.d_learnt[0].real();
    if (own > given)
        scale(d_learnt.data(), given / own, d_span, d_learnt.data());
    spin(other.d_learnt.data(), 0, samples / d_fft_len, d_span, d_scratch.data());
    add_scaled(d_scratch.data(), 1, d_span, d_learnt.data());
    d_learnt_rows = other.d_learnt_rows;
}

void profile_timing::follow(double samples)
{
    spin(d_learnt.data(), 0, samples / d_fft_len, d_span, d_learnt.data());
}

void profile_timing::keep(double time)
{
    if (d_kept_times.size() == max_kept) {
        clear();
        return;
    }
    transform_profile();
    std::copy(d_lags.begin(), d_lags.end(), &d_kept[d_kept_times.size() * d_span]);
    d_kept_times.push_back(time);
}

double profile_timing::sum_kept(double drift, int first, int end)
{
    std::fill(d_learnt.begin(), d_learnt.end(), 0);
    for (int i = first; i < end; i++) {
        spin(&d_kept[i * d_span], 0, drift * d_kept_times[i] / d_fft_len, d_span,
             d_scratch.data());
        add_scaled(d_scratch.data(), 1, d_span, d_learnt.data());
    }
    return energy(d_learnt.data() + 1, d_span - 1);
}

std::pair<double, double> profile_timing::align(double limit, double prior)
{
    const int kept = d_kept_times.size();
    if (kept < 2) {
        sum_kept(0, 0, kept);
        return { 0, prior };
    }
    // A step in drift moves the outermost profiles by half the resolution. The search
    // begins with the middle profiles, and narrows as it takes in more.
    const auto step_for = [&](int count) {
        const int first = (kept - count) / 2;
        return resolution() / 2 / (d_kept_times[first + count - 1] - d_kept_times[first]);
    };
    int count = kept;
    while (count > 4 && 2 * limit / step_for(count) > coarse_drifts)
        count = (count + 1) / 2;
    double drift = 0;
    for (double range = limit;; count = std::min(2 * count, kept)) {
        const int first = (kept - count) / 2;
        drift += find_peak(
            [&](double at) { return sum_kept(drift + at, first, first + count); }, range,
            step_for(count));
        range = 2 * step_for(count);
        if (count == kept)
            break;
    }
    // Fading leaves an error of up to one step, which a narrow band makes large.
    const double error = step_for(kept),
                 shrinkage = prior * prior / (prior * prior + error * error);
    drift = shrinkage * std::clamp(drift, -limit, limit);
    sum_kept(drift, 0, kept);
    return { drift, error * std::sqrt(shrinkage) };
}

const std::vector<float>& profile_timing::learnt_profile()
{
    std::fill(std::copy(d_learnt.begin(), d_learnt.end(), d_to_delays.in()),
              d_to_delays.in() + d_fft_len, 0);
    d_to_delays.execute();
    for (int i = 0; i < 2 * d_fft_len; i++)
        d_profile[i] = 2 * d_to_delays.out()[i].real() - d_learnt[0].real();
    return d_profile;
}

} // namespace gr::chanest
