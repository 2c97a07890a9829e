// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detectors/frame_solver.h"

namespace gr::chanest {

struct ep_config {
    channel_statistics channel;
    int iterations = 6;
    int threads = 1;
};

//! A frame_solver that detects by expectation propagation, and that cancels the
//! interference from the gains' curvature within a symbol too.
class ep_receiver : public frame_solver
{
public:
    ep_receiver(const frame_format::sptr& fmt, const ep_config& config);
};

} // namespace gr::chanest
