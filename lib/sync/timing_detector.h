// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

namespace gr::chanest {

struct timing_error {
    double samples;  //!< how late the paths are
    double variance; //!< infinite if the pilots told nothing
    bool plausible;  //!< false if they no longer look like the same channel
};

//! Measures from pilots how far the paths have moved from where they belong.
class timing_detector
{
public:
    virtual ~timing_detector() = default;

    //! Drops the rows added since the last measurement.
    virtual void clear() = 0;
    //! Adds one antenna's row with pilots. \p carriers have unit energy, and had \p
    //! energy. The weights of all antennas add up to 1.
    virtual void
    add(int row, const gr_complex* carriers, float energy, double weight) = 0;
    //! Over the rows added, where an error of about \p expected is likely.
    virtual timing_error measure(double expected) = 0;
    //! Learns from those rows, now known to be \p samples late, and drops them.
    virtual void learn(double samples) = 0;
};

} // namespace gr::chanest
