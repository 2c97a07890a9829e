// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>
#include <gnuradio/sync_block.h>

namespace gr::chanest {

/*!
 * \brief Symbols, response and optional slope to unbiased soft symbols and their
 * variance. \ingroup chanest
 *
 * The variance counts the inter-carrier interference that the slope implies. Null cells,
 * lost symbols and carriers with no response give 0 with infinite variance. `stats` has
 * `noise_var` at the end of each frame.
 */
class CHANEST_API one_tap_equalizer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<one_tap_equalizer>;

    /*!
     * \param fmt The frame format.
     * \param noise_var Per complex sample. With 0 it is estimated from the data cells,
     *        and then includes the error of the response.
     */
    static sptr make(const frame_format::sptr& fmt, double noise_var = 0);

    virtual void set_noise_var(double noise_var) = 0;
};

} // namespace gr::chanest
