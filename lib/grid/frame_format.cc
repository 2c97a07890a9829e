// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/checks.h"

#include <gnuradio/chanest/frame_format.h>
#include <gnuradio/digital/constellation.h>

#include <algorithm>
#include <cmath>
#include <numeric>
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

const frame_format::port_layout& checked(const frame_format::port_layout& layout)
{
    check_count("the number of ports", layout.ports, 1, frame_format::max_ports);
    check_count("data_ports", layout.data_ports, 1, layout.ports);
    if (layout.alamouti != frame_format::pairing::none && layout.data_ports % 2)
        reject("data_ports", to_text(layout.data_ports), "2 or 4 for Alamouti pairs");
    return layout;
}

} // namespace

frame_format::sptr frame_format::make(int fft_len,
                                      int cp_len,
                                      const std::vector<gr_complex>& pilots,
                                      std::vector<uint8_t> data,
                                      digital::constellation_sptr constellation)
{
    for (uint8_t& cell : data)
        cell = cell != 0;
    return make_general(fft_len, { cp_len }, pilots, std::move(data),
                        { { std::move(constellation), 1 } });
}

frame_format::sptr frame_format::make_general(int fft_len,
                                              const std::vector<int>& cp_lens,
                                              const std::vector<gr_complex>& pilots,
                                              std::vector<uint8_t> cells,
                                              std::vector<cell_kind> kinds,
                                              const port_layout& layout)
{
    sptr fmt(new frame_format);
    fmt->d_fft_len = check_count("fft_len", fft_len, 4, max_fft_len);
    fmt->d_layout = checked(layout);
    const int row_size = layout.ports * fft_len,
              all = check_count("the size of pilots", pilots.size(), row_size, max_cells),
              size = all / layout.ports;
    if (all % row_size)
        reject("the size of pilots", to_text(all),
               layout.ports > 1 ? "a multiple of fft_len for each port"
                                : "a multiple of fft_len");
    if (static_cast<int>(cells.size()) != size)
        reject("the size of data", to_text(cells.size()),
               to_text(size) + ", that of pilots");
    fmt->set_prefixes(cp_lens, size / fft_len);
    fmt->set_kinds(std::move(kinds));
    fmt->d_cells = std::move(cells);
    fmt->set_pilots(pilots);
    fmt->index_cells();
    fmt->pair_rows();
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

void frame_format::set_pilots(const std::vector<gr_complex>& pilots)
{
    const int size = d_cells.size();
    d_pilots.resize(pilots.size());
    for (int port = 0; port < ports(); port++) {
        for (int cell = 0; cell < size; cell++) {
            const int row = cell / d_fft_len, carrier = cell % d_fft_len;
            const gr_complex pilot = pilots[port * size + cell];
            const bool is_taken = d_cells[cell] && port < data_ports();
            if (!std::isfinite(std::norm(pilot)) || (is_taken && pilot != gr_complex(0)))
                reject(cell_name(ports() > 1 ? "pilots[" + to_text(port) + "]" : "pilots",
                                 row, carrier),
                       to_text({ pilot.real(), pilot.imag() }),
                       is_taken ? "0, because data marks the same cell" : "finite");
            d_pilots[(row * ports() + port) * d_fft_len + carrier] = pilot;
        }
    }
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
        const size_t kind = d_cells[cell];
        const bool is_pilot = pilots(row)[carrier] != gr_complex(0);
        if (kind > d_kinds.size())
            reject(cell_name("cells", row, carrier), to_text(kind),
                   "at most " + to_text(d_kinds.size()) + ", the number of kinds");
        if (is_pilot)
            d_pilot_carriers[row].push_back(carrier);
        d_data[cell] = kind && !d_points[kind - 1].empty();
        if (d_data[cell]) {
            d_data_carriers[row].push_back(carrier);
            d_bits[row] += layers() * __builtin_ctz(d_points[kind - 1].size());
        }
        empty = empty && !is_pilot && !kind;
    }
    if (empty)
        reject("the number of cells in pilots and data", "0", "at least 1");
}

void frame_format::pair_rows()
{
    d_partner_rows.resize(rows());
    std::iota(d_partner_rows.begin(), d_partner_rows.end(), 0);
    for (int row = 0; row < rows() && alamouti() != pairing::none; row++) {
        const std::vector<int>& carriers = data_carriers(row);
        const std::string name = "the data of symbol " + to_text(row);
        if (alamouti() == pairing::frequency && carriers.size() % 2)
            reject(name, to_text(carriers.size()) + " cells",
                   "an even number for Alamouti pairs");
        if (alamouti() == pairing::frequency || carriers.empty())
            continue;
        if (row + 1 == rows() || data_carriers(row + 1) != carriers)
            reject(name, "unlike that of the next",
                   "on the same carriers for Alamouti pairs in time");
        std::swap(d_partner_rows[row], d_partner_rows[row + 1]);
        row++;
    }
}

} // namespace gr::chanest
