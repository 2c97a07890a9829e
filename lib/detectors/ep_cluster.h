// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "grid/alphabet.h"

namespace gr::chanest {

/*!
 * \brief Expectation propagation over a few cells that interfere with each other.
 *
 * The likelihood of the cells x is exp(2 Re(xᴴ field) - xᴴ gram x). Each cell's
 * constellation is replaced by a Gaussian site, and the sites are refitted one at a time
 * so that the joint Gaussian matches the true mean and variance of that cell.
 */
struct ep_cluster {
    static constexpr int max_size = 32;

    int size = 0;
    //! Hermitian, with zeros in the columns from size up to a multiple of 8. solve()
    //! overwrites it.
    alignas(32) float gram_real[max_size][max_size], gram_imag[max_size][max_size];
    gr_complex field[max_size];
    const alphabet* constellations[max_size];

    //! Writes each cell's cavity: its estimate from everything but its own site.
    void solve(gr_complex* cells, float* precision);
};

} // namespace gr::chanest
