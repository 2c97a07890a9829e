// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/auto_receiver.h"

#include "math/simd.h"
#include "math/vector_ops.h"
#include "support/checks.h"

#include <cmath>
#include <numeric>

namespace gr::chanest {
namespace {

constexpr int most_window_passes = 4;
//! Until it is measured: fast enough to follow most channels, and to find the rest.
constexpr float first_doppler = 0.07f;
//! Snapshots of a subband that a window adds to the delay covariance. More cost time in
//! every window, and fewer slow the learning; a fresh start takes four times as many.
constexpr int snapshots_per_window = 12;
//! Evidence, in nats, that ends a channel which was thought to go on.
constexpr double sudden_change = 30;
//! No grid's pilots follow more. A model that claims it has been misled.
constexpr float fastest_doppler = 0.3f;
//! Windows with next to no signal, after which the model is not worth keeping.
constexpr int most_lost_windows = 3;
//! A change of level beyond this, 13 dB, is the radio's doing more often than a fade's.
constexpr float level_jump = 20;

//! A frame, several short ones, or an equal part of a long one.
int stream_window_len(const frame_format& fmt, bool learns)
{
    size_t pilots = 0;
    for (int row = 0; row < fmt.rows(); row++)
        pilots += fmt.pilot_carriers(row).size();
    if (pilots == 0 && learns)
        reject("the number of pilots in fmt", "0", "at least 1");
    const int rows = fmt.rows(), parts = (rows + 63) / 64;
    return learns && rows < 24 ? 24 / rows * rows : (rows + parts - 1) / parts;
}

carrier_band band_of(const frame_format& fmt)
{
    std::vector<uint8_t> used(fmt.fft_len());
    for (int row = 0; row < fmt.rows(); row++)
        for (int k = 0; k < fmt.fft_len(); k++)
            used[k] |= fmt.cells(row)[k] || fmt.pilots(row)[k] != gr_complex(0);
    return carrier_band(std::move(used));
}

double symbol_ratio_of(const frame_format& fmt)
{
    return static_cast<double>(fmt.frame_len()) / fmt.rows() / fmt.fft_len();
}

bool differ(double a, double b, double factor)
{
    return a > factor * b || b > factor * a;
}

} // namespace

int auto_receiver::window_plans::row(int symbol) const
{
    const int count = rows.format().rows();
    return (first_row + symbol + (count - 1) * memory) % count;
}

auto_receiver::auto_receiver(const frame_format::sptr& fmt, const config& settings)
    : d_fmt(fmt), d_config(settings),
      d_window_len(stream_window_len(check_any_format(fmt), settings.learns)),
      d_plans(fmt),
      d_core(band_of(*fmt),
             { check_count("antennas", settings.antennas, 1, max_antennas),
               memory + d_window_len, symbol_ratio_of(*fmt),
               check_count("threads", settings.threads, 1, worker_pool::max_threads) }),
      d_model(d_core.model()), d_learner(d_core, fmt->cp_len(), symbol_ratio_of(*fmt)),
      d_profile(d_model.band, fmt->cp_len()), d_paths(d_model.band, fmt->cp_len()),
      d_leakage(d_model.band), d_mean(fmt->fft_len()), d_variance(fmt->fft_len()),
      d_budget(0, 4 * d_window_len)
{
    check_count("iterations", settings.iterations, 0, 100);
    set_max_effort(settings.max_effort);
    if (!settings.learns) {
        const channel_statistics& told = settings.channel;
        check_powers(told.powers, check_delays(told.delays, fmt->cp_len()).size());
        set_doppler(told.doppler);
        set_noise_var(told.noise_var);
    }
    for (int row = 0; row < fmt->rows(); row++) {
        const symbol_plan plan = d_plans.rows.plan(row);
        float sum = energy(plan.known, fmt->fft_len());
        for (int k = 0; k < fmt->fft_len(); k++)
            sum += plan.unknown[k] ? plan.constellations[plan.unknown[k] - 1].power() : 0;
        d_row_energies.push_back(sum);
    }
    while (settings.learns &&
           fmt->pilot_carriers(fmt->rows() - 1 - d_trailing_rows).empty())
        d_trailing_rows++;
    for (int row = 0, gap = 1; row < 2 * fmt->rows(); row++) {
        gap = fmt->pilot_carriers(row % fmt->rows()).empty() ? gap + 1 : 1;
        d_pilot_gap = std::max(d_pilot_gap, gap);
    }
    d_cell_power = std::accumulate(d_row_energies.begin(), d_row_energies.end(), 0.0) /
                   (fmt->rows() * d_model.band.carriers);
}

// A window that ends with pilots interpolates where it would otherwise extrapolate.
int auto_receiver::window_len_from(int row) const
{
    const int rows = d_fmt->rows();
    const bool shifts = d_window_len % rows == 0 && 2 * d_trailing_rows <= d_window_len;
    return d_window_len - (shifts ? (row + d_trailing_rows) % rows : 0);
}

void auto_receiver::set_doppler(double doppler)
{
    d_config.channel.doppler = check_range("doppler", doppler, 0, 0.5);
    d_learner.forget_doppler();
    d_model.set_doppler(doppler);
}

void auto_receiver::set_noise_var(double noise_var)
{
    d_config.channel.noise_var = check_positive("noise_var", noise_var);
    for (int antenna = 0; antenna < d_model.antennas; antenna++)
        d_model.set_white_noise(antenna,
                                noise_var * d_scales[antenna] * d_scales[antenna]);
}

void auto_receiver::set_max_effort(double limit)
{
    d_budget.set_limit(check_range("max_effort", limit, 0, 1e6));
}

//! The received power over the sent, on the carriers in use; 0 where there is no signal.
std::array<float, max_antennas>
auto_receiver::measure_levels(const detector_window& window) const
{
    const carrier_band& band = d_model.band;
    std::array<float, max_antennas> levels{};
    for (int antenna = 0; antenna < d_model.antennas; antenna++) {
        double received = 0, sent = 1e-30;
        for (int symbol = 0; symbol < window.symbols; symbol++) {
            const gr_complex* cells = window.antenna(antenna) + symbol * band.fft_len;
            const float found = energy(cells + band.first, band.end - band.first);
            if (found > 1e-30f && found < 1e30f) {
                received += found;
                sent += d_row_energies[d_plans.row(memory + symbol)];
            }
        }
        levels[antenna] = sent > 1e-20 ? received / sent : 0;
    }
    return levels;
}

bool auto_receiver::level_has_jumped(const std::array<float, max_antennas>& levels) const
{
    for (int antenna = 0; antenna < d_model.antennas; antenna++) {
        const double expected = channel_power() * d_model.antenna_power[antenna] +
                                d_model.typical_noise(antenna) / d_cell_power;
        if (levels[antenna] > 0 &&
            differ(levels[antenna] * d_scales[antenna] * d_scales[antenna], expected,
                   level_jump))
            return true;
    }
    return false;
}

void auto_receiver::load(const detector_window& window)
{
    const int size = d_fmt->fft_len();
    for (int symbol = 0; symbol < window.symbols; symbol++) {
        for (int antenna = 0; antenna < d_model.antennas; antenna++) {
            gr_complex* row =
                d_core.received(memory + symbol) + antenna * d_model.band.stride;
            scale(window.antenna(antenna) + symbol * size, d_scales[antenna], size, row);
            if (!(energy(row, size) < 1e12f * size))
                std::fill_n(row, size, 0);
        }
    }
}

bool auto_receiver::has_pilots(int least) const
{
    for (int symbol = memory; symbol < d_end; symbol++)
        if (static_cast<int>(d_fmt->pilot_carriers(d_plans.row(symbol)).size()) >= least)
            return true;
    return false;
}

void auto_receiver::start_as_told()
{
    const channel_statistics& told = d_config.channel;
    const double power = std::accumulate(told.powers.begin(), told.powers.end(), 0.0);
    d_scales.fill(1 / std::sqrt(power));
    d_learner.clear();
    for (size_t path = 0; path < told.delays.size(); path++)
        d_learner.basis().expect_path(told.delays[path], told.powers[path] / power);
    d_learner.basis().write(d_model, 0);
    set_doppler(told.doppler);
    set_noise_var(told.noise_var);
    d_past = {};
    d_continuity = 0;
}

//! From the window's pilots alone. Returns false if there are none to be seen.
bool auto_receiver::start(const detector_window& window)
{
    const auto levels = measure_levels(window);
    if (!has_pilots(1) || *std::max_element(levels.begin(), levels.end()) == 0)
        return false;
    for (int antenna = 0; antenna < d_model.antennas; antenna++)
        d_scales[antenna] = levels[antenna] > 0 ? 1 / std::sqrt(levels[antenna]) : 0;
    load(window);

    size_t most = 0;
    for (int symbol = memory; symbol < d_end; symbol++)
        most = std::max(most, d_fmt->pilot_carriers(d_plans.row(symbol)).size());
    d_learner.clear();
    d_profile.clear();
    for (int antenna = 0; antenna < d_model.antennas; antenna++)
        for (int symbol = memory; symbol < d_end; symbol++)
            if (2 * d_fmt->pilot_carriers(d_plans.row(symbol)).size() > most)
                d_profile.add(d_core.received(symbol) + antenna * d_model.band.stride,
                              d_plans.plan(symbol).known);
    // Too little noise is soon put right, and too much hides weak paths.
    const float noise =
        d_cell_power * std::min(d_profile.write(d_learner.basis()), 0.03f);
    for (int antenna = 0; antenna < d_model.antennas; antenna++)
        d_model.set_white_noise(antenna, levels[antenna] > 0 ? noise : INFINITY);
    d_model.antenna_power.fill(1);
    d_model.set_doppler(first_doppler);
    d_learner.learn_basis(d_cell_power);
    d_learner.forget_doppler();
    d_paths.clear();
    d_past = {};
    d_continuity = d_lost_windows = d_suspect_windows = d_windows = 0;
    return true;
}

// Each frame may meet a channel of its own. What earlier frames did weighs in too, as one
// frame's pilots often say little.
void auto_receiver::find_restarts()
{
    d_next_continuity = d_continuity;
    const int rows = d_fmt->rows();
    const bool by_frame = rows >= 4 || !d_config.learns,
               faint = d_windows > 0 &&
                       std::isfinite(most_doppler_by_decisions()); // too faint to tell
    for (int symbol = memory; symbol < d_end; symbol++) {
        if (symbol > memory && !(by_frame && d_plans.row(symbol) == 0))
            continue;
        const int end =
            by_frame ? std::min(symbol + rows - d_plans.row(symbol), d_end) : d_end;
        const bool at_frame = by_frame && d_plans.row(symbol) == 0;
        // Real channels do not change with the frames, so that habit is the quicker to
        // form.
        const double threshold = std::clamp(
            1 - d_continuity * (d_continuity > 0 ? 12 : 2), -sudden_change, 6.0);
        const double evidence = d_core.test_continuity(
            symbol, end, at_frame && !faint ? threshold : -sudden_change);
        if (at_frame)
            d_next_continuity +=
                0.15 * (std::clamp(evidence, -10.0, 10.0) - d_next_continuity);
    }
}

bool auto_receiver::may_spend()
{
    d_budget.spend(d_core.work() - std::exchange(d_charged, d_core.work()));
    return d_budget.allows_more();
}

// Below 8 dB, decisions that have lost the channel look like a very fast one, and a model
// of that would never find it again. So only pilots may claim more than half their own
// Nyquist rate.
float auto_receiver::most_doppler_by_decisions() const
{
    const bool faint = d_config.learns && 2 * d_pilot_gap <= d_window_len && snr_db() < 8;
    return faint ? 0.25 / (d_pilot_gap * symbol_ratio_of(*d_fmt)) : INFINITY;
}

// A model that has gone astray takes its own errors for noise, which the pilots lack.
bool auto_receiver::pilots_are_too_quiet() const
{
    float excess = 0, weight = 0, cells = 0;
    for (int symbol = memory; symbol < d_end; symbol++) {
        const auto& found = d_core.summary(symbol).antennas[d_learner.best_antenna()];
        excess += found.noise_excess;
        weight += found.noise_weight;
        cells += found.noise_cells;
    }
    // The excess is over the noise and the response's error together, which are √(cells /
    // weight) times the noise. Only the noise counts here, as that error may well be
    // overstated.
    return weight > 30 && excess / weight + std::sqrt(cells / weight) < 0.2f;
}

void auto_receiver::estimate_from_pilots(bool starting)
{
    // Jakes fading has a curvature of this power, which a first pass cannot cancel.
    const float turn = 2 * pi * d_model.doppler[0].spread,
                curvature = d_cell_power * std::pow(turn, 4) * 3 / 32 / 180;
    const bool curved =
        curvature > 0.1f * d_model.typical_noise(d_learner.best_antenna());
    d_core.measure_pilots(d_plans, memory, d_end);
    d_astray = !starting && pilots_are_too_quiet();
    find_restarts();
    for (int pass = 0;; pass++) {
        bool again = pass == 0 && curved;
        if (starting) {
            again |= d_learner.learn_noise(memory, d_end) > 1.5f || pass == 0;
            weigh_antennas();
        }
        // Decisions follow a model that is too slow, and only the pilots give it away.
        // But some formats' pilots say nothing of the speed.
        const float most = most_doppler_by_decisions();
        if (!starting && pass == 0 && d_model.doppler[0].spread >= most) {
            d_model.set_doppler(std::min(d_learner.find_doppler(d_end), 1.9f * most));
            d_core.update_priors();
        } else if (starting || (d_passes > 0 && pass == 0 && std::isinf(most))) {
            const float found = d_learner.find_doppler(d_end, 4);
            if ((starting && d_config.learns) || found > 1.2f * d_model.doppler[0].spread)
                d_model.set_doppler(found);
            d_core.update_priors();
        }
        d_core.smooth(d_end);
        for (int symbol = memory; symbol < d_end; symbol++)
            again |= d_core.summary(symbol).coupled;
        if (!again || pass == (starting ? 6 : 2) || !(starting || may_spend()))
            return;
        d_core.measure_pilots(d_plans, memory, d_end);
    }
}

void auto_receiver::detect_data()
{
    using depth = iterative_receiver::depth;
    const depth effort = may_spend() ? depth::thorough : depth::quick;
    // Far from any pilots, decisions must carry the channel from one symbol to the next.
    const float harmless =
        0.003f + d_model.typical_noise(d_learner.best_antenna()) / d_cell_power;
    float worst = 0;
    for (int symbol = memory; symbol < d_end; symbol++)
        worst = std::max(worst, d_core.error_variance(symbol));
    if (worst > harmless) {
        iterative_receiver::tracking how;
        how.effort = effort;
        how.uses_smoothed = true;
        d_core.start_tracking(how);
        for (int symbol = memory; symbol < d_end; symbol++)
            d_core.track(d_plans, symbol);
    } else {
        d_core.refine(d_plans, memory, d_end, effort, false);
    }
    for (d_iterations = 1; d_iterations < d_config.iterations && may_spend();
         d_iterations++) {
        d_core.smooth(d_end);
        if (!d_core.refine(d_plans, memory, d_end, effort, false))
            break;
    }
}

//! Returns whether there was any to cancel.
bool auto_receiver::cancel_leakage(int round)
{
    const int size = d_fmt->fft_len();
    const soft_symbols found = d_core.symbols(d_end);
    // The signal's own ICI reaches the guard bands too, and is in the residuals.
    const float ici = d_cell_power * channel_power() *
                      std::pow(2 * pi * d_model.doppler[0].spread, 2) / 24;
    bool cancelled = false;
    for (int antenna = 0; antenna < d_model.antennas; antenna++) {
        const int row = antenna * d_model.band.stride;
        const float noise = d_model.typical_noise(antenna) + ici;
        d_leakage.clear();
        for (int symbol = memory; symbol < d_end; symbol++)
            d_leakage.measure(d_core.received(symbol) + row);
        if (!d_leakage.matters(noise) || !may_spend())
            continue;
        const auto fit = [&](int symbol) {
            const symbol_plan plan = d_plans.plan(symbol);
            soft_decisions(plan, size, found.cells + symbol * size,
                           found.precision + symbol * size, d_mean.data(),
                           d_variance.data());
            return d_leakage.fit(plan, d_core.response(symbol) + row, d_mean.data(),
                                 d_variance.data(), noise, d_core.received(symbol) + row);
        };
        // A neighbour that is in step with our symbols leaks nothing.
        double evidence = 0;
        for (int symbol = memory; symbol < d_end && round == 0; symbol += 4)
            evidence += fit(symbol);
        d_leaks[antenna] = round == 0 ? evidence > 0 : d_leaks[antenna];
        if (!d_leaks[antenna])
            continue;
        for (int symbol = memory; symbol < d_end; symbol++)
            if (d_core.summary(symbol).antennas[antenna].information > 0 &&
                std::isfinite(fit(symbol)))
                d_leakage.cancel(d_core.received(symbol) + row);
        cancelled = true;
    }
    return cancelled;
}

void auto_receiver::solve(bool starting)
{
    d_core.clear(d_end);
    for (int symbol = 0; symbol < memory; symbol++) {
        d_core.measure_snapshot(symbol, d_past[symbol].information);
        d_core.set_restart(symbol, d_past[symbol].restarts);
    }
    estimate_from_pilots(starting);
    detect_data();
    // Each round's decisions are better than the last's, and show more of the leakage.
    for (int round = 0; round < 2 && d_passes == 0 && cancel_leakage(round); round++) {
        d_core.smooth(d_end);
        d_core.refine(d_plans, memory, d_end, iterative_receiver::depth::thorough, true);
    }
    d_passes++;
}

//! Each antenna was scaled by its signal and noise together.
void auto_receiver::weigh_antennas()
{
    if (!d_config.learns)
        return;
    const auto signal = [this](int antenna) {
        return std::max(1 - d_model.typical_noise(antenna) / d_cell_power, 0.02f);
    };
    for (int antenna = 0; antenna < d_model.antennas; antenna++)
        d_model.antenna_power[antenna] =
            signal(antenna) / signal(d_learner.best_antenna());
}

//! Returns a factor of 1 or more for how much the change matters.
float auto_receiver::learn_doppler()
{
    const float before = d_model.doppler[0].spread;
    const float most = most_doppler_by_decisions();
    if (before > most)
        return 1;
    float spread = d_learner.find_doppler(d_end);
    if (!d_config.learns && spread < 1.3 * d_config.channel.doppler + 2e-3)
        spread = d_config.channel.doppler;
    if (spread > most) {
        spread = most;
        d_learner.forget_doppler();
    }
    d_model.set_doppler(spread);
    // A model that is too fast only averages less noise than it could.
    return std::max((spread + 2e-3f) / (before + 2e-3f),
                    std::sqrt((before + 0.02f) / (spread + 0.02f)));
}

//! Returns whether the window is worth detecting again.
bool auto_receiver::learn(bool starting)
{
    if (std::abs(d_continuity) < 5) // the data says far more than the pilots did
        find_restarts();
    const float noise_change = d_learner.learn_noise(memory, d_end);
    // Once the model has settled, every other window tells enough of the Doppler.
    const bool rests =
        d_windows >= 8 && d_passes == 1 && noise_change < 1.1f && d_windows_unsolved % 2;
    const float doppler_change = rests ? 1 : learn_doppler();
    const bool changed =
        noise_change > 1.3f || doppler_change > (starting ? 1.15f : 1.4f);
    if (!d_config.learns)
        return changed;

    basis_learner& basis = d_learner.basis();
    // Decisions that are mostly wrong fit no basis, and a wider one would only follow
    // them.
    const bool sound = d_model.typical_noise(d_learner.best_antenna()) <
                       0.1f * d_cell_power * channel_power(),
               hides = sound && d_learner.masks_misfit(memory, d_end),
               exceeds =
                   sound && !basis.is_wide() && d_learner.exceeds_prefix(memory, d_end);
    // Wrong decisions in a fade look like either, but they move on.
    if (d_passes == 1)
        d_suspect_windows =
            std::clamp(d_suspect_windows + (hides || exceeds ? 2 : -1), 0, 6);
    const bool lasts = starting || d_suspect_windows >= 4,
               masked = hides && lasts && d_passes < most_window_passes,
               widens = !basis.is_wide() && (masked || (exceeds && lasts));
    if (masked)
        d_learner.whiten_noise();
    if (widens)
        basis.widen(d_model.basis);
    const int most = snapshots_per_window * (starting || widens || d_passes > 1 ? 4 : 1);
    const float left_out = d_learner.add_snapshots(memory, d_end, most);
    // One window may show only a few of the channel's dimensions.
    if (starting || widens)
        basis.set_expected_share(widens ? 0.5f : 0.05f);
    // The eigenvectors are found anew when the basis misses something, and otherwise
    // whenever a good part of the evidence is new.
    if (starting || widens || masked || left_out > 0.03f ||
        ++d_windows_unsolved > d_windows / 3) {
        d_learner.learn_basis(d_cell_power);
        d_windows_unsolved = 0;
    }
    weigh_antennas();
    return changed || widens || masked || left_out > 0.1f || (starting && d_passes == 1);
}

void auto_receiver::write(const detector_window& window) const
{
    constexpr int reach = 3; // symbols on either side
    const int size = d_fmt->fft_len(), antenna = d_learner.best_antenna(),
              row = antenna * d_model.band.stride;
    const soft_symbols found = d_core.symbols(d_end);
    for (int symbol = 0; symbol < window.symbols; symbol++) {
        const symbol_plan plan = d_plans.plan(memory + symbol);
        const int from = (memory + symbol) * size, to = symbol * size;
        write_soft_cells(plan, size, found.cells + from, found.precision + from,
                         window.soft + to, window.variance + to);
        const int first = memory + std::max(symbol - reach, 0),
                  end = std::min(memory + symbol + reach + 1, d_end);
        widen_by_neighbours(d_core.noise_found(first) + row,
                            d_core.noise_weight(first) + row,
                            d_model.antennas * d_model.band.stride, end - first,
                            d_model.noise(antenna), size, window.variance + to);
        scale(d_core.response(memory + symbol), d_scales[0] > 0 ? 1 / d_scales[0] : 0,
              size, window.response + to);
    }
}

void auto_receiver::remember()
{
    const int count = d_end - memory, best = d_learner.best_antenna();
    for (int symbol = memory; symbol < d_end && d_config.learns; symbol++)
        if (d_core.summary(symbol).antennas[best].information > 0)
            d_paths.offer(d_core.snapshot(symbol) + best * d_model.band.stride,
                          1 / d_scales[best]);
    for (int to = 0, from = count; to < memory; to++, from++) {
        std::copy_n(d_core.snapshot(from), d_model.antennas * d_model.band.stride,
                    d_core.snapshot(to));
        if (from < memory) {
            d_past[to] = d_past[from];
            continue;
        }
        for (int antenna = 0; antenna < d_model.antennas; antenna++)
            d_past[to].information[antenna] =
                d_core.summary(from).antennas[antenna].information;
        d_past[to].restarts = d_core.measurements().symbols[from].restarts;
    }
    d_learner.accept(count);
    d_continuity = d_next_continuity;
    d_windows = std::min(d_windows + 1, 24);
    d_lost_windows = snr_db() < -3 ? d_lost_windows + 1 : 0;
    if (d_astray || d_model.doppler[0].spread > fastest_doppler)
        d_lost_windows = most_lost_windows;
}

void auto_receiver::detect(const detector_window& window)
{
    d_plans.first_row = window.first_row;
    d_end = memory + window.symbols;
    d_passes = 0;
    d_budget.earn(window.symbols);
    d_budget.begin_frame();

    const bool learns = d_config.learns,
               can_start = learns && (window.first_row == 0 ||
                                      has_pilots(2 * d_model.basis.size()));
    bool starting =
        learns && (!d_started || (can_start && d_lost_windows >= most_lost_windows) ||
                   level_has_jumped(measure_levels(window)));
    const bool first_told = !d_started && !learns;
    if (first_told)
        start_as_told();
    if (!starting)
        load(window);
    d_started = !starting || start(window);
    if (!d_started) {
        const int cells = window.symbols * d_fmt->fft_len();
        std::fill_n(window.soft, cells, 0);
        std::fill_n(window.variance, cells, INFINITY);
        std::fill_n(window.response, cells, 0);
        return;
    }

    const float usual = d_model.typical_noise(d_learner.best_antenna());
    float least_noise = INFINITY;
    for (bool again = true; again;) {
        const int antenna = d_learner.best_antenna();
        const float before = d_model.typical_noise(antenna);
        solve((starting || first_told) && d_passes == 0);
        again = learn(starting) && d_passes < most_window_passes && may_spend();
        const float after = d_model.typical_noise(antenna);
        if (d_passes == 1 || after < 3 * least_noise) // a later pass may go astray
            write(window);
        least_noise = d_passes == 1 ? after : std::min(least_noise, after);
        // A channel that has changed at a stroke teaches the wrong thing, both while it
        // lasts and once it is over.
        if (again && !starting && can_start &&
            (differ(before, after, 10) || (d_passes > 1 && differ(usual, after, 3))) &&
            start(window)) {
            starting = true;
            d_passes = 0;
        }
    }
    remember();
    d_started =
        std::isfinite(channel_power() + d_model.typical_noise(d_learner.best_antenna()));
}

float auto_receiver::channel_power() const
{
    float sum = 0;
    for (int i = 0; i < d_model.basis.size(); i++)
        sum += d_model.basis.power(i);
    return sum / d_model.band.dimensions();
}

double auto_receiver::doppler() const
{
    if (!d_config.learns)
        return d_config.channel.doppler;
    // Over less than a cycle the likeliest model has the rms width of Jakes' spectrum,
    // and over many its edge. The ratio is a fit to simulations at 10 to 30 dB.
    const double spread =
                     std::min(d_learner.likeliest_doppler(), d_model.doppler[0].spread),
                 cycles = spread * symbol_ratio_of(*d_fmt) * d_window_len;
    return spread / (1 + 0.075 / (0.18 + cycles));
}

double auto_receiver::noise_var() const
{
    return !d_config.learns ? d_config.channel.noise_var : measured_noise();
}

double auto_receiver::measured_noise() const
{
    const int best = d_learner.best_antenna();
    return d_started ? d_model.mean_noise(best) / std::pow(d_scales[best], 2) : 0;
}

double auto_receiver::snr_db() const
{
    const float signal = channel_power() *
                         energy(d_fmt->points().data(), d_fmt->points().size()) /
                         d_fmt->points().size();
    double snr = 1e-3;
    for (int antenna = 0; antenna < d_model.antennas && d_started; antenna++)
        snr += signal * d_model.antenna_power[antenna] / d_model.mean_noise(antenna);
    return 10 * std::log10(snr);
}

stats_report auto_receiver::report() const
{
    if (!d_config.learns)
        return { { "iterations", static_cast<long>(d_iterations) },
                 { "basis_size", static_cast<long>(d_model.basis.size()) },
                 { "noise_var", measured_noise() } };
    // Locked while no more than 0.3 of the signal is left unexplained.
    stats_report found{ { "locked", snr_db() > 5.2 },
                        { "doppler", doppler() },
                        { "noise_var", measured_noise() },
                        { "snr_db", snr_db() },
                        { "passes", static_cast<long>(d_passes) },
                        { "full_effort", had_full_effort() } };
    d_paths.describe(found);
    return found;
}

} // namespace gr::chanest
