// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/grid.h"

#include <gnuradio/digital/constellation.h>

#include <cmath>
#include <utility>

namespace gr::chanest::dvbt {
namespace {

// These are the carriers of 2k. In 8k they repeat every 1704 carriers.
constexpr int carrier_period = 1704;
constexpr int continual_pilots[] = { 0,    48,   54,   87,   141,  156,  192,  201,  255,
                                     279,  282,  333,  432,  450,  483,  525,  531,  618,
                                     636,  714,  759,  765,  780,  804,  873,  888,  918,
                                     939,  942,  969,  984,  1050, 1101, 1107, 1110, 1137,
                                     1140, 1146, 1206, 1269, 1323, 1377, 1491, 1683 };
constexpr int tps_cells[] = { 34,  50,   209,  346,  413,  569,  595,  688, 790,
                              901, 1073, 1219, 1262, 1286, 1469, 1594, 1687 };
constexpr float pilot_amplitude = 4.0f / 3;

//! The values are those of frame_format::cells().
enum cell_content : uint8_t { pilot_cell, data_cell, tps_cell };

//! For each carrier (clauses 4.5.3, 4.5.4 and 4.6).
std::vector<cell_content> contents(const ofdm_mode& mode, int row)
{
    std::vector<cell_content> cells(mode.carriers(), data_cell);
    const auto mark = [&](int first, int step, cell_content content) {
        for (int k = first; k < mode.carriers(); k += step)
            cells[k] = content;
    };
    mark(3 * row, 3 * pilot_period, pilot_cell);
    for (const int k : continual_pilots)
        mark(k, carrier_period, pilot_cell);
    for (const int k : tps_cells)
        mark(k, carrier_period, tps_cell);
    return cells;
}

std::vector<int> places_of(cell_content content, const ofdm_mode& mode, int row)
{
    const std::vector<cell_content> cells = contents(mode, row);
    std::vector<int> places;
    for (int k = 0; k < mode.carriers(); k++)
        if (cells[k] == content)
            places.push_back(mode.first_carrier() + k);
    return places;
}

digital::constellation_sptr as_constellation(const std::vector<gr_complex>& points)
{
    return digital::constellation_calcdist::make(
        points, {}, 1, 1, digital::constellation::NO_NORMALIZATION);
}

} // namespace

std::vector<int> tps_carriers(const ofdm_mode& mode)
{
    return places_of(tps_cell, mode, 0);
}

std::vector<int> data_carriers(const ofdm_mode& mode, int row)
{
    return places_of(data_cell, mode, row);
}

std::vector<gr_complex> qam_points(int bits_per_cell)
{
    const int side = 1 << bits_per_cell / 2;
    const float unit = std::sqrt(1.5f / (side * side - 1));
    // Bits alternate between the axes, and are a Gray code that counts from the top down.
    const auto level = [&](int index, int axis) {
        int rank = 0;
        for (int bit = bits_per_cell - 1 - axis; bit >= 0; bit -= 2)
            rank = rank << 1 | ((rank ^ index >> bit) & 1);
        return unit * (side - 1 - 2 * rank);
    };
    std::vector<gr_complex> points(side * side);
    for (int index = 0; index < side * side; index++)
        points[index] = { level(index, 0), level(index, 1) };
    return points;
}

frame_format::sptr make_format(const ofdm_mode& mode, int bits_per_cell)
{
    std::vector<gr_complex> pilots(pilot_period * mode.fft_len);
    std::vector<uint8_t> kinds(pilots.size());
    for (int row = 0; row < pilot_period; row++) {
        int place = row * mode.fft_len + mode.first_carrier();
        unsigned sequence = 0x7ff; // x^11 + x^2 + 1 (clause 4.5.2)
        for (const cell_content content : contents(mode, row)) {
            if (content == pilot_cell)
                pilots[place] = sequence & 1 ? -pilot_amplitude : pilot_amplitude;
            kinds[place++] = content;
            sequence = sequence >> 1 | ((sequence ^ sequence >> 2) & 1) << 10;
        }
    }
    return frame_format::make_general(
        mode.fft_len, { mode.cp_len }, pilots, std::move(kinds),
        { { bits_per_cell ? as_constellation(qam_points(bits_per_cell)) : nullptr },
          { as_constellation({ 1, -1 }) } });
}

} // namespace gr::chanest::dvbt
