// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/lazy_table.h"

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gr::chanest {

//! Holds symbol_plan::prior_llrs, for those symbols that a decoder has given any.
class prior_table
{
public:
    prior_table(int max_symbols, int width)
        : d_llrs(max_symbols, width), d_is_set(max_symbols)
    {
    }

    //! For the caller to fill.
    float* set(int symbol)
    {
        d_is_set[symbol] = 1;
        return d_llrs[symbol];
    }
    //! Null for a symbol that has none.
    const float* get(int symbol) const
    {
        return d_is_set[symbol] ? d_llrs[symbol] : nullptr;
    }
    void clear() { std::fill(d_is_set.begin(), d_is_set.end(), 0); }

private:
    lazy_table<float> d_llrs;
    std::vector<uint8_t> d_is_set;
};

} // namespace gr::chanest
