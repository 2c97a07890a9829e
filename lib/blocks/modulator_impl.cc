// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/adaptors/chunk_block.h"
#include "math/fft.h"
#include "support/checks.h"

#include <gnuradio/chanest/modulator.h>

#include <cmath>
#include <random>

namespace gr::chanest {
namespace {

//! A chunk is one row with data, the rows without that follow it, and at the start of a
//! frame those before it.
class modulator_impl : public modulator, public chunk_block
{
public:
    explicit modulator_impl(const frame_format::sptr& fmt)
        : gr::block("modulator",
                    io_signature::make(1, 1, sizeof(uint8_t)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_fmt(fmt), d_transform(check_any_format(fmt).fft_len()),
          d_cells(fmt->fft_len())
    {
        if (next_data_row(0) == fmt->rows())
            reject("the number of data cells in fmt", "0", "at least 1");
        int most_samples = 0;
        for (int row = 0; row < fmt->rows(); row = chunk_end(row))
            most_samples = std::max(most_samples, fmt->symbol_start(chunk_end(row)) -
                                                      fmt->symbol_start(row));
        set_chunk_limits(fmt->fft_len() * fmt->bits_per_cell(), { most_samples });
    }

private:
    int next_data_row(int row) const
    {
        while (row < d_fmt->rows() && d_fmt->data_carriers(row).empty())
            row++;
        return row;
    }
    int chunk_end(int row) const { return next_data_row(next_data_row(row) + 1); }

    int chunk_size() const override { return d_fmt->bits(next_data_row(d_row)); }
    void realign() override { d_row = 0; }
    int64_t tag_position(const chunk&, int, int) const override { return 0; }

    void process(chunk& work) override
    {
        const auto* bits = work.in<uint8_t>(0);
        const int fft_len = d_fmt->fft_len(), end = chunk_end(d_row);
        for (int row = d_row, used = 0; row < end; row++) {
            std::copy_n(d_fmt->pilots(row), fft_len, d_cells.begin());
            for (const int carrier : d_fmt->data_carriers(row)) {
                const auto& points = d_fmt->points(d_fmt->cells(row)[carrier] - 1);
                int index = 0;
                for (size_t choices = points.size(); choices > 1; choices /= 2, used++)
                    index = 2 * index + (used < work.size ? bits[used] & 1 : 0);
                d_cells[carrier] = points[index];
            }
            if (!d_fmt->has_uniform_cells())
                fill_unknown_cells(row);
            const int cp_len = d_fmt->cp_len(row);
            gr_complex* samples = work.out<gr_complex>(0) + work.produced[0];
            d_transform.to_time(d_cells.data(), samples + cp_len);
            std::copy_n(samples + fft_len, cp_len, samples);
            work.produced[0] += d_fmt->symbol_len(row);
        }
        d_row = end % d_fmt->rows();
    }

    //! With pseudo-random QPSK, so that they load the band as the real signal does.
    void fill_unknown_cells(int row)
    {
        for (int carrier = 0; carrier < d_fmt->fft_len(); carrier++) {
            const int kind = d_fmt->cells(row)[carrier];
            if (kind == 0 || d_fmt->data(row)[carrier])
                continue;
            const float side = std::sqrt(d_fmt->kinds()[kind - 1].power / 2);
            const auto draw = d_filler();
            d_cells[carrier] = { draw & 1 ? side : -side, draw & 2 ? side : -side };
        }
    }

    const frame_format::sptr d_fmt;
    std::mt19937 d_filler;
    symbol_transform d_transform;
    std::vector<gr_complex> d_cells;
    int d_row = 0;
};

} // namespace

modulator::sptr modulator::make(const frame_format::sptr& fmt)
{
    return gnuradio::make_block_sptr<modulator_impl>(fmt);
}

} // namespace gr::chanest
