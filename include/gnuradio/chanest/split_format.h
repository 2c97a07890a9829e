// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>

namespace gr::chanest {

/*!
 * \brief The format with only the first of \p parts equal sectors of its constellation.
 *
 * Two parts suit PAM, PSK and QAM and cost one bit per cell; four suit PSK and QAM and
 * cost two. The points keep their order, and so their Gray code. Every block of a split
 * link takes this format.
 */
CHANEST_API frame_format::sptr split_format(const frame_format::sptr& fmt, int parts = 4);

} // namespace gr::chanest
