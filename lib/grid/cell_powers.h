// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "math/vector_ops.h"

#include <gnuradio/chanest/frame_format.h>

// The power that a frame format sends, on average over the data.
namespace gr::chanest {

inline float data_power(const frame_format& fmt)
{
    return energy(fmt.points().data(), fmt.points().size()) / fmt.points().size();
}

//! Of each cell of a row, when a data cell counts as \p data.
inline std::vector<float> cell_powers(const frame_format& fmt, int row, float data)
{
    std::vector<float> powers(fmt.fft_len());
    for (int carrier = 0; carrier < fmt.fft_len(); carrier++)
        powers[carrier] =
            fmt.data(row)[carrier] ? data : std::norm(fmt.pilots(row)[carrier]);
    return powers;
}

//! 1 for each carrier on which some row sends anything, and 0 for the guard bands.
inline std::vector<uint8_t> used_carrier_mask(const frame_format& fmt)
{
    std::vector<uint8_t> used(fmt.fft_len());
    for (int row = 0; row < fmt.rows(); row++)
        for (int carrier = 0; carrier < fmt.fft_len(); carrier++)
            for (int port = 0; port < fmt.ports(); port++)
                used[carrier] |= fmt.cells(row)[carrier] ||
                                 fmt.pilots(row, port)[carrier] != gr_complex(0);
    return used;
}

//! Summed over each row.
inline std::vector<double> row_energies(const frame_format& fmt)
{
    const double data = data_power(fmt);
    std::vector<double> energies(fmt.rows());
    for (int row = 0; row < fmt.rows(); row++)
        energies[row] =
            energy(fmt.pilots(row), fmt.fft_len()) + data * fmt.data_carriers(row).size();
    return energies;
}

} // namespace gr::chanest
