// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detectors/frame_solver.h"

namespace gr::chanest {

//! A frame_solver with the serial data updates of Panayırcı, Şenol and Poor (2010).
class sage : public frame_solver
{
public:
    sage(const frame_format::sptr& fmt, const solver_config& config);
};

} // namespace gr::chanest
