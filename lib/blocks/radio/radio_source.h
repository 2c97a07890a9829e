// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio/radio_block.h"
#include "support/loss_monitor.h"

#include <cstdint>
#include <mutex>
#include <optional>
#include <vector>

namespace gr::chanest {

/*!
 * \brief A radio's samples.
 *
 * The first one, and the first after a loss or a retune, has the tags `rx_rate` and
 * `rx_freq`, with `rx_time` if the radio has a clock.
 */
class CHANEST_API radio_source : public radio_block
{
public:
    //! A sample from which on the time or the tuning must be reckoned anew.
    struct mark {
        uint64_t offset;
        double unix_time; //!< by the computer's clock
        std::optional<double> radio_time;
        double frequency;
        bool is_break; //!< if not, samples were lost at some place before
    };

    radio_source(basic_block_sptr settings, const device_key& key, int channels);

    //! Those since the last call. A mark is there before its sample is.
    std::vector<mark> take_marks();

    bool start() override;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

private:
    void warn_of_loss();
    void add_mark(const soapy_stream::transfer& done, bool is_break);
    void add_tags(std::optional<int64_t> clock_ns);

    tuning d_known;
    loss_monitor d_monitor;
    bool d_is_break = true, d_has_warned = false;

    std::mutex d_marks_mutex;
    std::vector<mark> d_marks;
};

} // namespace gr::chanest
