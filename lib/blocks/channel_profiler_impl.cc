// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/adaptors/detector_block.h"
#include "receiver/stream_supervisor.h"
#include "support/checks.h"

#include <gnuradio/chanest/channel_profiler.h>

namespace gr::chanest {
namespace {

//! Detects only to learn, and hands on the symbols as they came.
class listening_receiver : public stream_supervisor
{
public:
    explicit listening_receiver(const frame_format::sptr& fmt)
        : stream_supervisor(fmt, {}), d_fft_len(fmt->fft_len())
    {
        check_count("the number of layers in fmt", fmt->layers(), 1, 1);
    }

    void detect(const detector_window& window) override
    {
        stream_supervisor::detect(window);
        std::copy_n(window.received, window.symbols * d_fft_len, window.soft);
    }

private:
    int d_fft_len;
};

class channel_profiler_impl : public channel_profiler, public detector_block
{
public:
    explicit channel_profiler_impl(const frame_format::sptr& fmt)
        : gr::block("channel_profiler", inputs(fmt), inputs(fmt)),
          detector_block(fmt, std::make_unique<listening_receiver>(fmt))
    {
    }
};

} // namespace

channel_profiler::sptr channel_profiler::make(const frame_format::sptr& fmt)
{
    return gnuradio::make_block_sptr<channel_profiler_impl>(fmt);
}

} // namespace gr::chanest
