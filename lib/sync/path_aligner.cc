// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/path_aligner.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace gr::chanest {
namespace {

//! Samples between the shifts tried. The clock tracker pulls in from there.
constexpr double alignment_step = 0.25;
//! Bounds on the work: the shifts that get a full fit, the rows of a few pilots in one,
//! and the pilots in it. Each is well beyond where more changed the result.
constexpr size_t most_fitted_shifts = 64, most_fitted_pilots = 8192;
constexpr int most_fitted_rows = 48;
//! A row with this many pilots may be a rare training symbol, and is never skipped.
constexpr size_t rich_row = 32;
//! A window is kept while it leaves no more than this much more unexplained.
constexpr double tolerated_misfit = 1.25;

} // namespace

path_aligner::path_aligner(frame_format::sptr fmt,
                           const symbol_reader& reader,
                           const std::vector<double>& delays)
    : d_fmt(std::move(fmt)), d_reader(reader), d_delays(delays), d_paths(d_fmt, delays),
      d_shifted(d_fmt->fft_len())
{
    d_candidates.reserve(8 * d_fmt->cp_len() + 32);
}

path_aligner::fit path_aligner::fit_paths(const symbol_run& run, int row, double shift)
{
    int pilot_rows = 0;
    for (int symbol = 0; symbol < run.symbols; symbol++)
        pilot_rows += !d_fmt->pilot_carriers((row + symbol) % d_fmt->rows()).empty();
    const int stride = pilot_rows / most_fitted_rows + 1;

    fit sum;
    size_t fitted = 0;
    for (int symbol = 0, seen = 0; symbol < run.symbols && fitted < most_fitted_pilots;
         symbol++) {
        const int own = (row + symbol) % d_fmt->rows();
        const std::vector<int>& pilots = d_fmt->pilot_carriers(own);
        if (pilots.size() <= d_delays.size() / 2 ||
            (seen++ % stride != 0 && pilots.size() < rich_row))
            continue;
        fitted += pilots.size();
        for (int antenna = 0; antenna < run.antennas; antenna++) {
            d_reader.advance(run.carriers +
                                 (symbol * run.antennas + antenna) * d_shifted.size(),
                             shift, d_shifted.data());
            sum.explained += d_paths.explained(own, d_shifted.data());
            for (const int carrier : pilots)
                sum.total += std::norm(d_shifted[carrier]);
        }
    }
    return sum;
}

double path_aligner::best_shift(const symbol_run& run,
                                int row,
                                const std::vector<float>& profile,
                                double centre,
                                double width)
{
    const auto [first, last] = std::minmax_element(d_delays.begin(), d_delays.end());
    // Paths that have faded for now can put the middle anywhere among the delays, and a
    // zone that is narrower than they allow may lie anywhere in the true one.
    const double spread = *last - *first,
                 play = std::max(d_fmt->cp_len() - width, spread) / 2;
    const int reach = std::ceil((play + d_fmt->cp_len() / 8.0 + 1) / alignment_step);
    const double nominal = centre - (*first + *last) / 2;
    const auto size = static_cast<long>(profile.size());
    d_candidates.clear();
    for (int step = -reach; step <= reach; step++) {
        const double shift = nominal + alignment_step * step;
        double power = 0;
        for (const double delay : d_delays)
            power += profile[(std::lround(2 * (delay + shift)) % size + size) % size];
        d_candidates.emplace_back(power, shift);
    }
    std::sort(d_candidates.begin(), d_candidates.end(), std::greater<>());
    d_candidates.resize(std::min(d_candidates.size(), most_fitted_shifts));

    double best = nominal, most = 0;
    for (const auto& [power, shift] : d_candidates) {
        if (power < d_candidates.front().first / 2)
            break;
        const double explained = fit_paths(run, row, shift).explained;
        if (explained > most) {
            most = explained;
            best = shift;
        }
    }
    return best;
}

bool path_aligner::tolerates(const symbol_run& run, int row, double shift, double best)
{
    const fit here = fit_paths(run, row, shift), there = fit_paths(run, row, best);
    return here.total - here.explained <
           tolerated_misfit * (there.total - there.explained);
}

} // namespace gr::chanest
