// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/adaptors/symbol_block.h"
#include "math/fft.h"
#include "math/vector_ops.h"
#include "support/checks.h"

#include <gnuradio/chanest/ofdm_fft.h>

#include <algorithm>

namespace gr::chanest {
namespace {

class ofdm_fft_impl : public ofdm_fft, public symbol_block
{
public:
    explicit ofdm_fft_impl(const frame_format::sptr& fmt)
        : gr::sync_block("ofdm_fft",
                         io_signature::make(1, 1, fmt->fft_len() * sizeof(gr_complex)),
                         io_signature::make(1, 1, fmt->fft_len() * sizeof(gr_complex))),
          symbol_block(fmt), d_transform(fmt->fft_len())
    {
    }

private:
    void process(const symbol_slot& slot) override
    {
        if (carries_signal(slot.in<gr_complex>(0), d_fmt->fft_len()))
            d_transform.to_carriers(slot.in<gr_complex>(0), slot.out<gr_complex>(0));
        else
            std::fill_n(slot.out<gr_complex>(0), d_fmt->fft_len(), 0);
    }

    symbol_transform d_transform;
};

} // namespace

ofdm_fft::sptr ofdm_fft::make(const frame_format::sptr& fmt)
{
    check_any_format(fmt);
    return gnuradio::make_block_sptr<ofdm_fft_impl>(fmt);
}

} // namespace gr::chanest
