// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "grid/frame_plans.h"

namespace gr::chanest {

//! The exact LLRs of a symbol's data cells, layer after layer.
class cell_demapper
{
public:
    explicit cell_demapper(frame_format::sptr fmt);

    //! Returns the number of LLRs, all finite. A cell that is not finite, or whose
    //! variance is NaN or negative, gives the LLRs of one that tells nothing.
    int demap(int row, const gr_complex* soft, const float* variance, float* llrs);

private:
    void demap_layer(int row, const gr_complex* soft, const float* variance, float* llrs);

    const frame_plans d_plans;
    std::vector<gr_complex> d_cells;
    std::vector<float> d_precision, d_llrs;
    std::vector<int> d_first_bits; //!< of each gathered cell, among the row's
};

} // namespace gr::chanest
