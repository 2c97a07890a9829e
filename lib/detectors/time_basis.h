// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detectors/link_model.h"

#include <array>

// How the gain of a mode, of unit variance, is expected to move from symbol to symbol.
// The spectrum is Jakes', with a faint skirt to over twice the Doppler: a strictly
// band-limited prior could not follow a channel that is faster than stated.
namespace gr::chanest {

//! Functions over consecutive symbols, whose weights are independent with unit variance.
struct time_basis {
    int size = 0;
    //! Two rows of `size` values per symbol: the functions' means, then their slopes.
    std::vector<double> values;

    const double* means(int symbol) const { return &values[2 * symbol * size]; }
    const double* slopes(int symbol) const { return means(symbol) + size; }
};

enum class basis_kind {
    jakes, //!< eigenvectors of the covariance
    dct,   //!< cosines, (9) of the SAGE paper, with the exact covariance of their weights
};

//! How many functions \p symbols symbols need, roughly.
int expected_basis_size(const link_model& link, int symbols);

//! A \p size of 0 takes as many functions as the noise calls for, up to \p limit.
time_basis make_time_basis(
    const link_model& link, basis_kind kind, int symbols, int size, int limit);

//! (mean, slope) of one symbol = transition × those of the last + an innovation.
struct symbol_dynamics {
    using square = std::array<std::array<double, 2>, 2>;
    square transition, innovation, stationary;
};

symbol_dynamics make_dynamics(const link_model& link);

} // namespace gr::chanest
