// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end/front_end.h"
#include "standards/dvbt/grid.h"
#include "sync/prefix_profile.h"

#include <optional>

namespace gr::chanest::dvbt {

//! Tells the transmission mode and the guard interval from the way the prefixes repeat.
class mode_search
{
public:
    //! Samples in one look: eight of the longest symbols. With fewer, the prefixes would
    //! stay in place too well under a wrong guard interval.
    static constexpr int stretch = 8 * (8192 + 2048);
    //! Samples that a look reads beyond its stretch.
    static constexpr int overhang = 8192;

    explicit mode_search(int antennas);

    //! The mode whose prefixes match best, if any do. Each antenna has a stretch
    //! and its overhang.
    std::optional<ofdm_mode> look(const std::vector<const gr_complex*>& antennas);

private:
    front_end d_front;
    std::vector<std::pair<ofdm_mode, prefix_profile>> d_candidates;
};

} // namespace gr::chanest::dvbt
