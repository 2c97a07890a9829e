// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/path_timing.h"

#include "math/simd.h"
#include "math/vector_ops.h"
#include "support/checks.h"

#include <cmath>
#include <utility>

namespace gr::chanest {
namespace {

//! A misfit this many times the usual one means a slip. Fading and noise stay below it.
constexpr double implausible_misfit = 4;
//! Measurements that the usual misfit is averaged over.
constexpr double misfit_memory = 16;

} // namespace

path_timing::path_timing(frame_format::sptr fmt, const std::vector<double>& delays)
    : d_fmt(std::move(fmt)), d_basis(d_fmt->fft_len(), delays),
      d_geometry(*d_fmt, delays, { false, true }), d_correlations(delays.size()),
      d_gains(delays.size()), d_per_path(delays.size()), d_weighted(d_fmt->fft_len()),
      d_response(d_fmt->fft_len())
{
    for (int row = 0; row < d_fmt->rows(); row++)
        if (const cell_pattern* pattern = d_geometry.pilots(row))
            if (pattern->cells > pattern->rank)
                return;
    reject("the length of delays", to_text(delays.size()),
           "less than the number of pilots in some row of fmt");
}

double path_timing::fit(const cell_pattern& pattern, const gr_complex* weighted)
{
    d_basis.correlate(weighted, d_per_path.data());
    std::copy(d_per_path.begin(), d_per_path.end(), d_correlations.begin());
    apply(pattern.inverse, d_correlations, d_gains);
    double fitted = 0;
    for (size_t path = 0; path < d_gains.size(); path++)
        fitted += (std::conj(d_correlations[path]) * d_gains[path]).real();
    return fitted;
}

double path_timing::explained(int row, const gr_complex* carriers)
{
    multiply_conj(d_fmt->pilots(row), carriers, d_fmt->fft_len(), d_weighted.data());
    return fit(*d_geometry.pilots(row), d_weighted.data());
}

void path_timing::add(int row, const gr_complex* carriers, float energy, double weight)
{
    const cell_pattern& pattern = *d_geometry.pilots(row);
    if (pattern.cells == pattern.rank)
        return;
    explained(row, carriers);
    std::transform(d_gains.begin(), d_gains.end(), d_per_path.begin(),
                   [](gr_complexd gain) { return gr_complex(gain); });
    d_basis.synthesize(d_per_path.data(), d_response.data());

    const int fft_len = d_fmt->fft_len(), dc = fft_len / 2;
    double misfit = 0, curvature = 0;
    for (const int carrier : d_fmt->pilot_carriers(row)) {
        const gr_complex pilot = d_fmt->pilots(row)[carrier],
                         fitted = pilot * d_response[carrier];
        const gr_complex change =
            fitted * gr_complex(0, -2 * pi * (carrier - dc) / fft_len);
        const gr_complex error = carriers[carrier] - fitted;
        d_sums.slope += weight * (std::conj(change) * error).real();
        misfit += std::norm(error);
        curvature += std::norm(change);
        d_weighted[carrier] = std::conj(pilot) * change;
    }
    // What other gains could mimic of a shift says nothing about it.
    d_sums.curvature += weight * (curvature - fit(pattern, d_weighted.data()));
    d_sums.misfit += weight * misfit;
    d_sums.absolute_misfit += weight * misfit * energy;
    d_sums.freedom += weight * (pattern.cells - pattern.rank);
}

timing_error path_timing::measure(double /*expected*/)
{
    if (!(d_sums.curvature > 0))
        return { 0, INFINITY, true };
    const double misfit = d_sums.absolute_misfit / d_sums.freedom;
    return { std::clamp(d_sums.slope / d_sums.curvature, -0.5, 0.5),
             1e-4 + 2 * d_sums.misfit / d_sums.freedom / d_sums.curvature,
             d_usual_misfit == 0 || misfit < implausible_misfit * d_usual_misfit };
}

void path_timing::learn(double /*samples*/)
{
    if (d_sums.freedom > 0) {
        const double misfit = d_sums.absolute_misfit / d_sums.freedom;
        if (d_usual_misfit == 0)
            d_usual_misfit = misfit;
        d_usual_misfit +=
            (std::min(misfit, implausible_misfit * d_usual_misfit) - d_usual_misfit) /
            misfit_memory;
    }
    clear();
}

} // namespace gr::chanest
