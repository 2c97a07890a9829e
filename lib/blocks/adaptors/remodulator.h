// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/adaptors/chunk_block.h"
#include "math/fft.h"
#include "math/vector_ops.h"

#include <gnuradio/chanest/frame_format.h>

#include <functional>
#include <utility>

namespace gr::chanest {

using cell_change = std::function<void(int row, gr_complex* cells)>;

//! Changes the cells of each symbol in a stream of samples, and renews its prefix.
template <typename Block>
class remodulator : public Block, public chunk_block
{
public:
    remodulator(const char* name, const frame_format::sptr& fmt, cell_change change)
        : gr::block(name,
                    io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_fmt(fmt), d_change(std::move(change)), d_transform(fmt->fft_len())
    {
        set_chunk_limits(fmt->symbol_len(), { fmt->symbol_len() });
    }

private:
    void realign() override { d_row = 0; }

    void process(chunk& work) override
    {
        const int fft_len = d_fmt->fft_len(), cp_len = d_fmt->cp_len();
        const auto* in = work.in<gr_complex>(0);
        auto* out = work.out<gr_complex>(0);
        if (work.size == d_fmt->symbol_len() && carries_signal(in + cp_len, fft_len)) {
            d_transform.to_carriers(in + cp_len, out + cp_len);
            d_change(d_row, out + cp_len);
            d_transform.to_time(out + cp_len, out + cp_len);
            std::copy_n(out + fft_len, cp_len, out);
        } else {
            std::fill_n(out, work.size, 0);
        }
        work.produce_each(work.size);
        d_row = (d_row + 1) % d_fmt->rows();
    }

    const frame_format::sptr d_fmt;
    const cell_change d_change;
    symbol_transform d_transform;
    int d_row = 0;
};

} // namespace gr::chanest
