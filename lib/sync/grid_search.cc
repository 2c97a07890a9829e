// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/grid_search.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace gr::chanest {
namespace {

std::vector<int> commonest(const std::map<int, int>& counts, size_t wanted)
{
    std::vector<int> keys;
    keys.reserve(counts.size());
    for (const auto& [key, count] : counts)
        keys.push_back(key);
    std::stable_sort(keys.begin(), keys.end(),
                     [&](int a, int b) { return counts.at(a) > counts.at(b); });
    keys.resize(std::min(wanted, keys.size()));
    return keys;
}

} // namespace

grid_search::grid_search(const frame_format& fmt, int max_shift)
    : d_fft_len(fmt.fft_len()), d_rows(fmt.rows()), d_max_shift(max_shift)
{
    // Several gaps, since two equal paths can cancel the correlation at any one.
    std::map<int, int> carrier_gaps, row_gaps;
    std::vector<int> last_pilot(d_fft_len, -1);
    for (int symbol = 0; symbol < 2 * d_rows; symbol++) {
        const std::vector<int>& carriers = fmt.pilot_carriers(symbol % d_rows);
        for (size_t i = 0; i < carriers.size(); i++) {
            for (size_t j = i + 1; j < std::min(i + 4, carriers.size()); j++)
                carrier_gaps[carriers[j] - carriers[i]]++;
            if (symbol >= d_rows)
                row_gaps[symbol - last_pilot[carriers[i]]]++;
            last_pilot[carriers[i]] = symbol;
        }
    }
    for (const int gap : commonest(carrier_gaps, 5))
        add_family(fmt, 0, gap);
    for (const int gap : commonest(row_gaps, 1))
        add_family(fmt, gap, 0);

    for (int carrier = 0; carrier < d_fft_len; carrier++) {
        bool used = last_pilot[carrier] >= 0;
        for (int row = 0; row < d_rows && !used; row++)
            used = fmt.data(row)[carrier];
        if (!used)
            d_empty.push_back(carrier);
    }
}

void grid_search::add_family(const frame_format& fmt, int row_gap, int carrier_gap)
{
    const size_t most =
        std::clamp(4096 / d_rows, 8, 128); // in a row, to bound the search
    pair_family& family = d_families.emplace_back(pair_family{ row_gap, {} });
    for (int row = 0; row < d_rows; row++) {
        const gr_complex *early = fmt.pilots(row),
                         *late = fmt.pilots((row + row_gap) % d_rows);
        std::vector<pilot_pair> all;
        for (const int first : fmt.pilot_carriers(row)) {
            const int second = first + carrier_gap;
            if (second < d_fft_len && late[second] != gr_complex(0))
                all.push_back({ first, second,
                                std::polar(1.0f, std::arg(early[first]) -
                                                     std::arg(late[second])) });
        }
        auto& kept = family.pairs.emplace_back(std::min(most, all.size()));
        for (size_t i = 0; i < kept.size(); i++)
            kept[i] = all[i * all.size() / kept.size()];
    }
}

int grid_search::shifted(int carrier, int shift) const
{
    const int moved = carrier + shift;
    return moved < 0 ? moved + d_fft_len : moved >= d_fft_len ? moved - d_fft_len : moved;
}

//! Each family adds about 1 in the wrong place, and up to its number of pairs in the
//! right.
double
grid_search::pilot_evidence(const gr_complex* symbols, int count, place where) const
{
    double evidence = 0;
    for (const auto& [row_gap, pairs] : d_families) {
        gr_complex sum = 0;
        float spread = 1e-30f;
        for (int symbol = 0; symbol + row_gap < count; symbol++) {
            const gr_complex *early = symbols + symbol * d_fft_len,
                             *late = early + row_gap * d_fft_len;
            for (const pilot_pair& pair : pairs[(where.row + symbol) % d_rows]) {
                const gr_complex product =
                    std::conj(early[shifted(pair.first, where.shift)]) *
                    late[shifted(pair.second, where.shift)];
                sum += product * pair.turn;
                spread += std::norm(product);
            }
        }
        evidence += std::norm(sum) / spread;
    }
    return evidence;
}

double grid_search::stray_energy(const gr_complex* symbols, int count, int shift) const
{
    if (d_empty.size() < 4) // a radio's DC spike could fill so few
        return 1;
    double sum = 1e-6 * count;
    for (int symbol = 0; symbol < count; symbol++)
        for (const int carrier : d_empty)
            sum += std::norm(symbols[symbol * d_fft_len + shifted(carrier, shift)]);
    return sum;
}

std::optional<grid_search::place>
grid_search::find(const gr_complex* symbols, int count, place expected)
{
    const bool has_pilots = !d_families.empty();
    place best{ 0, 0 };
    double best_score = 0, best_evidence = 0;
    const int first = std::clamp(expected.shift, -d_max_shift, d_max_shift);
    for (int turn = 0; turn <= 4 * d_max_shift; turn++) {
        const int shift = first + (turn % 2 ? -(turn + 1) / 2 : turn / 2);
        if (std::abs(shift) > d_max_shift)
            continue;
        place found{ 0, shift };
        double evidence = has_pilots ? 0 : 1;
        for (int step = 0; has_pilots && step < d_rows; step++) {
            const int row = (expected.row + step) % d_rows;
            const double here = pilot_evidence(symbols, count, { row, shift });
            if (here > evidence) {
                evidence = here;
                found.row = row;
            }
        }
        const double score = evidence / std::sqrt(stray_energy(symbols, count, shift));
        if (score > 1.1 * best_score) {
            best = found;
            best_score = score;
            best_evidence = evidence;
        }
    }
    if (has_pilots && best_evidence < 14 + 2.0 * d_families.size())
        return std::nullopt;
    return best;
}

} // namespace gr::chanest
