// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio/radio_block.h"
#include "radio/transmit_queue.h"

#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <string>
#include <thread>

namespace gr::chanest {

/*!
 * \brief Sends samples with a radio, without waiting for more to push them out.
 *
 * When the input pauses and the radio is about to run dry, silence fills the driver's
 * buffer. Length tags, if any, tell a burst's end from a pause within it, and a burst is
 * kept within one buffer if it fits. At the end of its input the block waits until all
 * has been sent.
 */
class CHANEST_API radio_sink : public radio_block
{
public:
    radio_sink(basic_block_sptr settings, const device_key& key, int channels);
    ~radio_sink() override;

    void set_length_tag_name(const std::string& name);

    bool start() override;
    bool stop() override;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

private:
    int send(const void* const* samples, int count);
    //! The scheduler never calls a sink that has no input, so a thread does this.
    void pad_pauses();
    void end_padder();

    std::thread d_padder;

    std::mutex d_queue_mutex; // for all that follows
    std::condition_variable d_changed;
    transmit_queue d_queue;
    tuning d_known;
    pmt::pmt_t d_length_key = pmt::mp("");
    uint64_t d_burst_end = 0;
    clock::time_point d_pause_from;
    bool d_is_running = false, d_padder_sleeps = false;
};

} // namespace gr::chanest
