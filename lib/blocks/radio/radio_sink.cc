// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/radio/radio_sink.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <utility>
#include <vector>

namespace gr::chanest {
namespace {

//! How long the input must have been idle to count as paused. Silence within a burst
//! ruins it, so that case is only for a tag whose length is wrong.
constexpr std::chrono::milliseconds pause_after_burst(1), pause_without_tags(100),
    pause_within_burst(1000);

int64_t tagged_length(const tag_t& tag)
{
    if (pmt::is_uint64(tag.value))
        return static_cast<int64_t>(pmt::to_uint64(tag.value));
    return pmt::is_integer(tag.value) ? pmt::to_long(tag.value) : 0;
}

} // namespace

radio_sink::radio_sink(basic_block_sptr settings, const device_key& key, int channels)
    : radio_block("radio_sink",
                  std::move(settings),
                  key,
                  soapy_stream::direction::transmit,
                  channels),
      d_queue(stream())
{
}

radio_sink::~radio_sink() { end_padder(); }

void radio_sink::set_length_tag_name(const std::string& name)
{
    const std::lock_guard lock(d_queue_mutex);
    d_length_key = pmt::mp(name);
}

bool radio_sink::start()
{
    end_padder();
    d_queue.clear();
    d_burst_end = 0;
    d_is_running = true;
    d_padder = std::thread([this] { pad_pauses(); });
    return true;
}

bool radio_sink::stop()
{
    end_padder();
    bool has_ended = false;
    for (int port = 0; detail() && port < detail()->ninputs(); port++) {
        const auto reader = detail()->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        has_ended |= reader->done() && !reader->items_available();
    }
    if (has_ended)
        guarded([this] { d_queue.drain(boost::this_thread::interruption_requested); });
    return radio_block::stop();
}

void radio_sink::end_padder()
{
    {
        const std::lock_guard lock(d_queue_mutex);
        d_is_running = false;
    }
    d_changed.notify_one();
    if (d_padder.joinable())
        d_padder.join();
}

int radio_sink::general_work(int,
                             gr_vector_int& ninput_items,
                             gr_vector_const_void_star& input_items,
                             gr_vector_void_star&)
{
    const int count = *std::min_element(ninput_items.begin(), ninput_items.end());
    const std::lock_guard lock(d_queue_mutex);
    if (update(d_known))
        d_queue.set_rate(d_known.rate);
    int sent = 0;
    if (!guarded([&] { sent = send(input_items.data(), count); }))
        return WORK_DONE;

    const uint64_t next = nitems_read(0) + sent;
    const auto pause_from = clock::now() + (next < d_burst_end    ? pause_within_burst
                                            : next == d_burst_end ? pause_after_burst
                                                                  : pause_without_tags);
    if (pause_from < std::exchange(d_pause_from, pause_from) || d_padder_sleeps)
        d_changed.notify_one();
    consume_each(sent);
    return 0;
}

int radio_sink::send(const void* const* samples, int count)
{
    const uint64_t first = nitems_read(0);
    uint64_t end = first + count;
    std::vector<tag_t> tags;
    get_tags_in_range(tags, 0, first, end, d_length_key);
    for (const tag_t& tag : tags) {
        const int64_t length = tagged_length(tag);
        if (tag.offset > first) {
            end = std::min(end, tag.offset);
        } else if (length > 0 && d_queue.would_split(length)) {
            timed([this] { return d_queue.pad(false); });
            return 0;
        } else if (length > 0) {
            d_burst_end = first + length;
        }
    }
    if (d_burst_end > first)
        end = std::min(end, d_burst_end);
    // Bursts that follow each other closely stay one transmission.
    const bool is_last = end == d_burst_end && end == first + count;
    const auto length = static_cast<int>(end - first);
    return timed([&] { return d_queue.write(samples, length, is_last); }).count;
}

void radio_sink::pad_pauses()
{
    std::unique_lock lock(d_queue_mutex);
    while (d_is_running) {
        const auto due = std::max(d_pause_from, d_queue.needed_by());
        d_padder_sleeps = !d_queue.is_holding();
        if (d_padder_sleeps) {
            d_changed.wait(lock);
        } else if (clock::now() < due) {
            d_changed.wait_until(lock, due);
        } else {
            soapy_stream::transfer done;
            if (!guarded([&] { done = timed([this] { return d_queue.pad(true); }); }))
                return;
            if (!done.count) // let go of the lock while the driver is stalled
                d_pause_from = clock::now() + pause_without_tags;
        }
    }
}

} // namespace gr::chanest
