// SPDX-License-Identifier: GPL-3.0-or-later
#include "blind/splitting.h"
#include "blocks/adaptors/symbol_block.h"
#include "math/vector_ops.h"

#include <gnuradio/chanest/split_demapper.h>

#include <algorithm>
#include <utility>

namespace gr::chanest {
namespace {

class split_demapper_impl : public split_demapper, public symbol_block
{
public:
    split_demapper_impl(const frame_format::sptr& fmt, splitting turns)
        : gr::sync_block("split_demapper",
                         io_signature::make(1, 1, fmt->fft_len() * sizeof(gr_complex)),
                         io_signature::make(1, 1, fmt->fft_len() * sizeof(gr_complex))),
          symbol_block(fmt), d_splitting(std::move(turns))
    {
    }

private:
    void process(const symbol_slot& slot) override
    {
        auto* cells = slot.out<gr_complex>(0);
        if (carries_signal(slot.in<gr_complex>(0), d_fmt->fft_len())) {
            std::copy_n(slot.in<gr_complex>(0), d_fmt->fft_len(), cells);
            d_splitting.invert(slot.row, cells);
        } else {
            std::fill_n(cells, d_fmt->fft_len(), 0);
        }
    }

    const splitting d_splitting;
};

} // namespace

split_demapper::sptr
split_demapper::make(const frame_format::sptr& fmt, int parts, const std::string& pattern)
{
    return gnuradio::make_block_sptr<split_demapper_impl>(fmt,
                                                          splitting(fmt, parts, pattern));
}

} // namespace gr::chanest
