// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <vector>

namespace gr::chanest {

//! Which symbols an estimate is made from, and how often it is made.
struct window_config {
    int window = 1000;     //!< symbols
    int updates = 1;       //!< per window
    double forgetting = 1; //!< below 1: weight lost per symbol, in place of a hard edge
};

/*!
 * \brief Sums over the latest symbols.
 *
 * The symbols between two updates form a segment. A sliding window adds up its segments
 * afresh at each update, so neither rounding errors nor a glitch outlive it.
 */
class window_sum
{
public:
    /*!
     * \param size The number of sums.
     * \param needed The fewest symbols that give an estimate; a shorter window is
     * refused. \param work_copies Arrays of \p size values that the owner needs besides.
     * They count towards the memory limit, which is checked before anything is allocated.
     */
    window_sum(const window_config& config, size_t size, int needed, int work_copies = 0);

    //! Where the current symbol is added.
    gr_complexd* segment() { return &d_segments[d_slot * d_total.size()]; }
    //! Ends a symbol. Returns true if that ends the segment, which close() must follow.
    bool advance(bool added);
    //! Renews total() and starts a segment. One that has overflowed is dropped.
    void close();
    void reset();

    const gr_complexd* total() const { return d_total.data(); }
    //! The symbols in total(), by weight.
    double symbols() const { return d_symbols; }
    int needed() const { return d_needed; }

private:
    window_config d_config;
    int d_needed;
    std::vector<gr_complexd> d_segments, d_total;
    std::vector<int> d_counts;
    size_t d_slot = 0;
    int d_update = 0, d_position = 0; //!< within the window
    int d_length = 0;                 //!< of the current segment
    double d_symbols = 0;
};

} // namespace gr::chanest
