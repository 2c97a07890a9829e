// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <vector>

namespace gr::chanest {

//! How a burst begins. Sample positions count from the first training symbol's prefix.
struct preamble {
    int fft_len, cp_len;
    std::vector<uint8_t> active; //!< carriers that any symbol uses
    //! The one or two known symbols that open the burst.
    std::vector<std::vector<gr_complex>> training;
    int lead;             //!< samples of the burst before those
    int cyclic_shift = 0; //!< samples by which a sender may turn one antenna's symbols

    //! A stretch of samples, each equal to sign times the one lag later.
    struct repetition {
        int start, pairs, lag;
        float sign;
    };
    repetition
        coarse;      //!< for coarse timing; its lag sets the range of the fractional CFO
    repetition fine; //!< for the fine CFO, once the timing is known
    int slack;       //!< how far the coarse timing may be off, in samples
    int aliases;     //!< multiples of the coarse CFO range to try on either side

    int symbol_len() const { return fft_len + cp_len; }
};

} // namespace gr::chanest
