// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/checks.h"

#include <gnuradio/chanest/frame_format.h>
#include <gnuradio/digital/constellation.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::chanest {
namespace {

std::vector<gr_complex> checked_points(const digital::constellation_sptr& constellation)
{
    check_count("the constellation's dimensionality", constellation->dimensionality(), 1,
                1);
    auto points = constellation->points();
    const size_t count = points.size();
    if (count < 2 || count > 256 || (count & (count - 1)))
        reject("the constellation's size", to_text(count),
               "a power of two from 2 to 256");
    for (auto point = points.begin(); point != points.end(); ++point)
        if (!std::isfinite(std::norm(*point)) ||
            std::count(points.begin(), point, *point))
            reject("the constellation's point " + to_text(point - points.begin()),
                   to_text({ point->real(), point->imag() }),
                   "finite and unlike the others");
    return points;
}

std::string cell_name(const std::string& array, int row, int carrier)
{
    return array + "[" + std::to_string(row) + ", " + std::to_string(carrier) + "]";
}

} // namespace

frame_format::sptr frame_format::make(int fft_len,
                                      int cp_len,
                                      std::vector<gr_complex> pilots,
                                      std::vector<uint8_t> data,
                                      digital::constellation_sptr constellation)
{
    for (uint8_t& cell : data)
        cell = cell != 0;
    return make_general(fft_len, { cp_len }, std::move(pilots), std::move(data),
                        { { std::move(constellation), 1 } });
}

frame_format::sptr frame_format::make_general(int fft_len,
                                              const std::vector<int>& cp_lens,
                                              std::vector<gr_complex> pilots,
                                              std::vector<uint8_t> cells,
                                              std::vector<cell_kind> kinds)
{
    sptr fmt(new frame_format);
    fmt->d_fft_len = check_count("fft_len", fft_len, 4, max_fft_len);
    const int size = check_count("the size of pilots", pilots.size(), fft_len, max_cells);
    if (size % fft_len)
        reject("the size of pilots", to_text(size), "a multiple of fft_len");
    if (cells.size() != pilots.size())
        reject("the size of data", to_text(cells.size()),
               to_text(size) + ", that of pilots");
    fmt->set_prefixes(cp_lens, size / fft_len);
    fmt->set_kinds(std::move(kinds));
    fmt->d_pilots = std::move(pilots);
    fmt->d_cells = std::move(cells);
    fmt->index_cells();
    return fmt;
}

void frame_format::set_prefixes(const std::vector<int>& cp_lens, int rows)
{
    const bool shared = cp_lens.size() == 1;
    if (!shared && static_cast<int>(cp_lens.size()) != rows)
        reject("the length of cp_len", to_text(cp_lens.size()),
               to_text(rows) + ", one for each symbol");
    for (size_t row = 0; row < cp_lens.size(); row++)
        check_count(shared ? "cp_len" : "cp_len[" + std::to_string(row) + "]",
                    cp_lens[row], 0, d_fft_len);
    d_cp_len = *std::min_element(cp_lens.begin(), cp_lens.end());
    d_starts.assign(rows + 1, 0);
    for (int row = 0; row < rows; row++)
        d_starts[row + 1] = d_starts[row] + d_fft_len + cp_lens[shared ? 0 : row];
}

void frame_format::set_kinds(std::vector<cell_kind> kinds)
{
    check_count("the number of kinds of cell", kinds.size(), 1, max_cell_kinds);
    d_kinds = std::move(kinds);
    for (const auto& [constellation, power] : d_kinds) {
        const auto amplitude = static_cast<float>(
            std::sqrt(check_range("a cell's power", power, 1e-12, 1e12)));
        auto& points = d_points.emplace_back();
        if (!constellation)
            continue;
        if (d_bits_per_cell == 0)
            d_first_data_kind = static_cast<int>(d_points.size()) - 1;
        points = checked_points(constellation);
        for (gr_complex& point : points)
            point *= amplitude;
        d_bits_per_cell = std::max(d_bits_per_cell, std::ilogb(points.size()));
    }
    if (d_bits_per_cell == 0)
        reject("constellation", "None", "a GNU Radio constellation");
}

void frame_format::index_cells()
{
    const int size = d_cells.size(), rows = size / d_fft_len;
    d_pilot_carriers.resize(rows);
    d_data_carriers.resize(rows);
    d_bits.resize(rows);
    d_data.resize(size);
    bool empty = true;
    for (int cell = 0; cell < size; cell++) {
        const int row = cell / d_fft_len, carrier = cell % d_fft_len;
        const gr_complex pilot = d_pilots[cell];
        const size_t kind = d_cells[cell];
        const bool is_pilot = pilot != gr_complex(0);
        if (kind > d_kinds.size())
            reject(cell_name("cells", row, carrier), to_text(kind),
                   "at most " + to_text(d_kinds.size()) + ", the number of kinds");
        if (!std::isfinite(std::norm(pilot)) || (is_pilot && kind))
            reject(cell_name("pilots", row, carrier),
                   to_text({ pilot.real(), pilot.imag() }),
                   kind ? "0, because data marks the same cell" : "finite");
        if (is_pilot)
            d_pilot_carriers[row].push_back(carrier);
        d_data[cell] = kind && !d_points[kind - 1].empty();
        if (d_data[cell]) {
            d_data_carriers[row].push_back(carrier);
            d_bits[row] += __builtin_ctz(d_points[kind - 1].size());
        }
        empty = empty && !is_pilot && !kind;
    }
    if (empty)
        reject("the number of cells in pilots and data", "0", "at least 1");
}

} // namespace gr::chanest
