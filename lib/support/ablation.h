// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdlib>
#include <string>

namespace gr::chanest {

//! Whether the comma-separated list in CHANEST_ABLATE names this part of the receiver, so
//! that `tools/ablation.py` can measure what it buys. Ask when constructing, not later.
inline bool is_ablated(const std::string& part)
{
    const char* list = std::getenv("CHANEST_ABLATE");
    return list &&
           (',' + std::string(list) + ',').find(',' + part + ',') != std::string::npos;
}

} // namespace gr::chanest
