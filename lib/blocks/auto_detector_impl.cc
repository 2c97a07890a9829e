// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/adaptors/detector_block.h"
#include "receiver/stream_supervisor.h"

#include <gnuradio/chanest/auto_detector.h>

namespace gr::chanest {
namespace {

class auto_detector_impl : public auto_detector, public detector_block
{
public:
    auto_detector_impl(const frame_format::sptr& fmt,
                       const auto_receiver::config& settings)
        : gr::block("auto_detector", inputs(fmt, settings.antennas), outputs(fmt)),
          detector_block(fmt, std::make_unique<stream_supervisor>(fmt, settings))
    {
    }
};

} // namespace

auto_detector::sptr auto_detector::make(const frame_format::sptr& fmt,
                                        int threads,
                                        int antennas,
                                        double max_effort)
{
    return gnuradio::make_block_sptr<auto_detector_impl>(
        fmt, auto_receiver::config{ threads, antennas, max_effort });
}

} // namespace gr::chanest
