// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>

#include <string>
#include <vector>

namespace gr::chanest {

//! Moves each data cell between the format's part of a constellation and the part that
//! its carrier is given, by a half or quarter turn (section 5.4.1).
class splitting
{
public:
    splitting(frame_format::sptr fmt, int parts, const std::string& pattern);

    //! In place, on a whole symbol.
    void apply(int row, gr_complex* cells) const;
    void invert(int row, gr_complex* cells) const;

private:
    frame_format::sptr d_fmt;
    std::vector<gr_complex> d_turns;
};

} // namespace gr::chanest
