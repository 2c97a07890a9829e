// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimators/innovation_monitor.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::chanest {
namespace {

//! Degrees of freedom behind the noise level, which give it to 0.2 dB.
constexpr int noise_memory = 512;
//! Visits behind a row's means. The long memory finds a small excess under the noise; the
//! short one follows a large excess, which fades as the channel does.
constexpr int long_memory = 64, short_memory = 8;
//! Standard deviations by which the innovation must exceed its expectation. A false alarm
//! only adds a little variance, so this can be low.
constexpr double least_excess = 2.5;
//! After a reset, two frames and at least this many symbols say nothing of later errors.
constexpr int acquisition_symbols = 8;
//! Noise over signal, until the noise has been seen: 10 dB, which errs on the safe side.
constexpr double assumed_noise = 0.1;

double real_product(const path_values& a, const path_values& b)
{
    double sum = 0;
    for (size_t path = 0; path < a.size(); path++)
        sum += (std::conj(a[path]) * b[path]).real();
    return sum;
}

} // namespace

innovation_monitor::innovation_monitor(const frame_format& fmt,
                                       const path_basis& basis,
                                       const std::vector<double>& delays)
    : d_fmt(fmt), d_basis(basis), d_geometry(fmt, delays, { false, true }),
      d_rows_to_pilots(fmt.rows()), d_rows(fmt.rows()), d_gradient(delays.size()),
      d_error(d_gradient), d_change(d_gradient), d_product(d_gradient)
{
    for (int symbol = 2 * fmt.rows() - 1, distance = 0; symbol >= 0; symbol--) {
        const cell_pattern* pattern = d_geometry.pilots(symbol % fmt.rows());
        d_rows_to_pilots[symbol % fmt.rows()] = distance = pattern ? 0 : distance + 1;
        d_has_spare_pilots =
            d_has_spare_pilots || (pattern && pattern->cells > pattern->rank);
    }
    if (!d_has_spare_pilots)
        d_fits.assign(d_geometry.families(), { { d_gradient, d_gradient } });
}

void innovation_monitor::reset()
{
    d_symbol = d_noise_degrees = d_coasted = 0;
    d_noise_var = d_last_excess = 0;
    std::fill(d_rows.begin(), d_rows.end(), row_history());
    for (past_fits& past : d_fits)
        past.count = 0;
}

double innovation_monitor::energy_on(const cell_pattern& pattern,
                                     const path_values& gains)
{
    apply(pattern.gram, gains, d_product);
    return real_product(gains, d_product);
}

void innovation_monitor::add_noise(double energy, int degrees)
{
    d_noise_var += (energy - degrees * d_noise_var) / (d_noise_degrees + degrees);
    d_noise_degrees = std::min(d_noise_degrees + degrees, noise_memory);
}

void innovation_monitor::observe(int row,
                                 const gr_complex* received,
                                 const path_values& predicted,
                                 const std::vector<gr_complex>& updated)
{
    d_symbol++;
    const cell_pattern* pattern = d_geometry.pilots(row);
    if (!pattern)
        return;
    const int paths = d_basis.paths();
    double signal = 0, residual_energy = 0;
    std::fill(d_gradient.begin(), d_gradient.end(), 0);
    for (const int carrier : d_fmt.pilot_carriers(row)) {
        const gr_complexd pilot = d_fmt.pilots(row)[carrier];
        gr_complexd response = 0;
        for (int path = 0; path < paths; path++)
            response += gr_complexd(d_basis.column(path)[carrier]) * predicted[path];
        const gr_complexd residual = gr_complexd(received[carrier]) - pilot * response,
                          matched = std::conj(pilot) * residual;
        for (int path = 0; path < paths; path++)
            d_gradient[path] +=
                std::conj(gr_complexd(d_basis.column(path)[carrier])) * matched;
        signal += std::norm(received[carrier]);
        residual_energy += std::norm(residual);
    }
    apply(pattern->inverse, d_gradient, d_error);
    d_innovation = real_product(d_gradient, d_error);
    for (int path = 0; path < paths; path++)
        d_change[path] = predicted[path] + d_error[path] - gr_complexd(updated[path]);
    d_after_update = energy_on(*pattern, d_change);

    if (d_noise_degrees == 0)
        d_noise_var = assumed_noise * signal / pattern->cells;
    if (pattern->cells > pattern->rank) // the floor is the rounding of single precision
        add_noise(std::max(residual_energy - d_innovation,
                           1e-7 * d_innovation + 1e-14 * signal),
                  pattern->cells - pattern->rank);
    else if (!d_has_spare_pilots)
        noise_from_differences(*pattern, predicted);
}

//! With no pilot to spare, the noise is what a line through the last two fits leaves of
//! this one.
void innovation_monitor::noise_from_differences(const cell_pattern& pattern,
                                                const path_values& predicted)
{
    past_fits& past = d_fits[pattern.family];
    auto& [last, older] = past.gains;
    for (size_t path = 0; path < predicted.size(); path++)
        d_error[path] += predicted[path];
    if (past.count == 2) {
        const double ahead = static_cast<double>(d_symbol - past.symbols[0]) /
                             (past.symbols[0] - past.symbols[1]);
        for (size_t path = 0; path < predicted.size(); path++)
            d_change[path] =
                d_error[path] - (1 + ahead) * last[path] + ahead * older[path];
        add_noise(energy_on(pattern, d_change) /
                      (1 + (1 + ahead) * (1 + ahead) + ahead * ahead),
                  pattern.rank);
    }
    std::swap(last, older);
    last = d_error;
    past.symbols = { d_symbol, past.symbols[0] };
    past.count = std::min(past.count + 1, 2);
}

double innovation_monitor::excess_error(int row, const matrix& predicted_covariance)
{
    const cell_pattern* pattern = d_geometry.pilots(row);
    if (!pattern) { // the error's amplitude grows evenly to what the next pilots have
                    // found before
        const int ahead = d_rows_to_pilots[row];
        const double from = std::sqrt(d_last_excess),
                     to = std::sqrt(d_rows[(row + ahead) % d_fmt.rows()].excess);
        d_coasted++;
        return std::pow(from + (to - from) * d_coasted / (d_coasted + ahead), 2);
    }

    const int paths = d_basis.paths();
    double expected = pattern->rank * d_noise_var;
    for (int col = 0; col < paths; col++)
        for (int path = 0; path < paths; path++)
            expected +=
                (pattern->gram(col, path) * predicted_covariance(path, col)).real();

    row_history& past = d_rows[row];
    const bool acquiring = d_symbol <= std::max(2 * d_fmt.rows(), acquisition_symbols);
    past.visits = acquiring ? 1 : std::min(past.visits + 1, long_memory);
    const double unexplained =
        past.innovation > past.expected ? 1 - past.expected / past.innovation : 0;
    const double weight =
        std::max(1.0 / past.visits, unexplained * unexplained / short_memory);
    past.innovation += weight * (d_innovation - past.innovation);
    past.expected += weight * (expected - past.expected);
    past.after_update += weight * (d_after_update - past.after_update);

    const double scatter = std::sqrt(1.0 / (past.visits * pattern->rank) +
                                     1.0 / std::max(d_noise_degrees, 1));
    const bool lags = past.innovation > past.expected * (1 + least_excess * scatter);
    past.excess = lags ? (past.innovation - past.expected) / pattern->energy : 0;
    // The update removes the same share of the error as of the innovation, but only in
    // the directions that this row's pilots see.
    const double removed =
        lags ? std::max(1 - past.after_update / past.innovation, 0.0) : 0;
    d_coasted = 0;
    return d_last_excess = past.excess * (1 - removed * pattern->rank / paths);
}

} // namespace gr::chanest
