// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/path_basis.h"

// path_basis's two products for a few paths and one symbol, with the sums held in
// registers. They are most of the work of a pilot-aided estimator.
namespace gr::chanest {

//! response = F gains.
void sum_paths(const path_basis& basis,
               int fft_len,
               const gr_complex* gains,
               gr_complex* response);
//! gains = Fᴴ carriers.
void match_paths(const path_basis& basis,
                 int fft_len,
                 const gr_complex* carriers,
                 gr_complex* gains);

} // namespace gr::chanest
