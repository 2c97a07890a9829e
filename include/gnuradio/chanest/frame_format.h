// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/api.h>
#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace gr::digital {
class constellation;
}

namespace gr::chanest {

/*!
 * \brief What every cell of an OFDM frame carries: a pilot, data or nothing.
 *
 * The grid has one row per OFDM symbol and repeats in time. A row has fft_len cells with
 * DC at index fft_len / 2. A format never changes, so blocks share it freely.
 */
class CHANEST_API frame_format
{
public:
    using sptr = std::shared_ptr<frame_format>;

    static constexpr int max_fft_len = 32768;
    static constexpr int max_cells = 1 << 24;

    /*!
     * \param fft_len 4 to max_fft_len.
     * \param cp_len Length of the cyclic prefix, 0 to fft_len.
     * \param pilots Row after row, the pilot of each cell, or 0 where there is none.
     * \param data Row after row, non-zero where the cell carries data.
     * \param constellation 2 to 256 points, used as they are: point i stands for the
     *        bits of i, most significant first.
     */
    static sptr make(int fft_len,
                     int cp_len,
                     std::vector<gr_complex> pilots,
                     std::vector<uint8_t> data,
                     std::shared_ptr<digital::constellation> constellation);

    int fft_len() const { return d_fft_len; }
    int cp_len() const { return d_cp_len; }
    //! Samples per symbol, with the prefix.
    int symbol_len() const { return d_fft_len + d_cp_len; }
    //! Symbols per frame.
    int rows() const { return static_cast<int>(d_pilot_carriers.size()); }

    const gr_complex* pilots(int row) const { return &d_pilots[row * d_fft_len]; }
    const uint8_t* data(int row) const { return &d_data[row * d_fft_len]; }
    //! Indices of the row's pilot cells, ascending.
    const std::vector<int>& pilot_carriers(int row) const
    {
        return d_pilot_carriers[row];
    }
    //! Indices of the row's data cells, ascending: the order in which bits fill them.
    const std::vector<int>& data_carriers(int row) const { return d_data_carriers[row]; }

    const std::shared_ptr<digital::constellation>& constellation() const
    {
        return d_constellation;
    }
    const std::vector<gr_complex>& points() const { return d_points; }
    int bits_per_cell() const { return d_bits_per_cell; }

private:
    frame_format() = default;

    int d_fft_len = 0;
    int d_cp_len = 0;
    int d_bits_per_cell = 0;
    std::vector<gr_complex> d_pilots;
    std::vector<uint8_t> d_data;
    std::vector<std::vector<int>> d_pilot_carriers;
    std::vector<std::vector<int>> d_data_carriers;
    std::shared_ptr<digital::constellation> d_constellation;
    std::vector<gr_complex> d_points;
};

} // namespace gr::chanest
