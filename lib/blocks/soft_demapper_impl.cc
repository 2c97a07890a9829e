// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/adaptors/chunk_block.h"
#include "blocks/adaptors/ports.h"
#include "grid/cell_demapper.h"
#include "support/checks.h"

#include <gnuradio/chanest/soft_demapper.h>

namespace gr::chanest {
namespace {

class soft_demapper_impl : public soft_demapper, public chunk_block
{
public:
    explicit soft_demapper_impl(const frame_format::sptr& fmt)
        : gr::block("soft_demapper",
                    soft_ports(fmt->layers() * fmt->fft_len(), 2),
                    io_signature::make(1, 1, sizeof(float))),
          d_rows(fmt->rows()), d_demapper(fmt)
    {
        int bits = 0, widest = 0;
        for (int row = 0; row < d_rows; row++) {
            bits += fmt->bits(row);
            widest = std::max(widest, fmt->bits(row));
        }
        if (bits == 0)
            reject("the number of data cells in fmt", "0", "at least 1");
        set_relative_rate(bits, d_rows);
        set_chunk_limits(1, { widest });
    }

private:
    void process(chunk& work) override
    {
        work.produce_each(d_demapper.demap(d_row, work.in<gr_complex>(0),
                                           work.in<float>(1), work.out<float>(0)));
        d_row = (d_row + 1) % d_rows;
    }
    void realign() override { d_row = 0; }

    const int d_rows;
    int d_row = 0;
    cell_demapper d_demapper;
};

} // namespace

soft_demapper::sptr soft_demapper::make(const frame_format::sptr& fmt)
{
    check_any_format(fmt);
    return gnuradio::make_block_sptr<soft_demapper_impl>(fmt);
}

} // namespace gr::chanest
