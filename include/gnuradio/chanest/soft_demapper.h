// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/chanest/frame_format.h>

namespace gr::chanest {

/*!
 * \brief Soft symbols and their variance to exact LLRs, log P(1) / P(0).
 * \ingroup chanest
 *
 * There is one float for each bit of the data cells, in the order in which the modulator
 * takes bits. A tag moves to the first LLR of its symbol. Infinite variance gives 0.
 */
class CHANEST_API soft_demapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<soft_demapper>;

    static sptr make(const frame_format::sptr& fmt);
};

} // namespace gr::chanest
