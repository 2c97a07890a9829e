// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "grid/alphabet.h"

#include <cstdint>

namespace gr::chanest {

struct cell_census {
    int data, known;  //!< numbers of cells
    float data_power; //!< the mean of a data cell
    float energy;     //!< of all cells together
    bool is_dense;    //!< most data cells have an alphabet::is_dense()
};

/*!
 * \brief What the cells of one OFDM symbol carry.
 *
 * A frame format gives plans that repeat, and a packet standard gives them as it reads
 * its header. A plan only points to its arrays, which have fft_len values.
 */
struct symbol_plan {
    const gr_complex* known; //!< pilots; 0 in null and unknown cells
    //! 0 in null and known cells. An unknown cell has 1 + its constellation's index.
    const uint8_t* unknown;
    const alphabet* constellations;
    int constellation_count = 1;
    //! Optionally a decoder's extrinsic LLRs, for a plan with one constellation: a row of
    //! fft_len values for each bit of a cell.
    const float* prior_llrs = nullptr;
    const cell_census* census = nullptr; //!< count_cells(), if that is at hand
};

cell_census count_cells(const symbol_plan& plan, int fft_len);

//! Σ over a plan's data cells of the Bhattacharyya coefficient between a point and its
//! nearest neighbour, with \p factor times this precision.
float sum_of_confusions(const symbol_plan& plan,
                        int fft_len,
                        const float* precision,
                        float factor);

//! The mean and variance of each sent cell, given unbiased estimates of them. The outputs
//! must not be the inputs.
void soft_decisions(const symbol_plan& plan,
                    int fft_len,
                    const gr_complex* cells,
                    const float* precision,
                    gr_complex* mean,
                    float* variance);

//! Copies estimates out as a block gives them: null cells are 0, with infinite variance.
void write_soft_cells(const symbol_plan& plan,
                      int fft_len,
                      const gr_complex* cells,
                      const float* precision,
                      gr_complex* soft,
                      float* variance);

} // namespace gr::chanest
