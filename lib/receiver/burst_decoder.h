// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/packet_standard.h"

namespace gr::chanest {

//! Where a decoder begins to count. Tests begin where a radio would be after hours.
struct burst_counters {
    int64_t samples = 0;
    uint64_t preambles = 0;
};

std::unique_ptr<packet_decoder> make_burst_decoder(
    std::unique_ptr<packet_standard> standard, int antennas, burst_counters start = {});

} // namespace gr::chanest
