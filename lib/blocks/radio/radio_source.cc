// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/radio/radio_source.h"

#include <utility>

namespace gr::chanest {
namespace {

//! Bounds the memory where nobody takes them.
constexpr size_t max_marks = 1 << 12;
constexpr int64_t nanoseconds = 1'000'000'000;

template <typename Clock>
double seconds_now()
{
    return std::chrono::duration<double>(Clock::now().time_since_epoch()).count();
}

} // namespace

radio_source::radio_source(basic_block_sptr settings, const device_key& key, int channels)
    : radio_block("radio_source",
                  std::move(settings),
                  key,
                  soapy_stream::direction::receive,
                  channels)
{
}

bool radio_source::start()
{
    d_known = {}; // so that the first samples count as a retune
    return true;
}

int radio_source::general_work(int noutput_items,
                               gr_vector_int&,
                               gr_vector_const_void_star&,
                               gr_vector_void_star& output_items)
{
    if (update(d_known)) {
        d_monitor = loss_monitor(d_known.rate);
        d_is_break = true;
    }
    soapy_stream::transfer done;
    const auto read = [&] { return stream().read(output_items.data(), noutput_items); };
    // After a call that gives nothing, the scheduler pauses and the radio overflows anew.
    for (int tries = 0; tries < 2 && (tries == 0 || done.lost); tries++) {
        if (!guarded([&] { done = timed(read); }))
            return WORK_DONE;
        if (done.lost) {
            d_monitor.note_reported();
            d_is_break = true;
            warn_of_loss();
        }
    }
    if (!done.count)
        return 0;

    const auto loss = d_monitor.check(done.count, seconds_now<clock>(), done.clock_ns);
    if (loss != loss_monitor::loss::none)
        warn_of_loss();
    if (std::exchange(d_is_break, false) || loss == loss_monitor::loss::just_before) {
        add_mark(done, true);
        add_tags(done.clock_ns);
    } else if (loss == loss_monitor::loss::somewhat_earlier) {
        add_mark(done, false); // a tag in the wrong place would cost one more packet
    }
    return done.count;
}

void radio_source::warn_of_loss()
{
    if (!std::exchange(d_has_warned, true))
        d_logger->warn("overflow: the radio has lost samples; this is said only once");
}

void radio_source::add_mark(const soapy_stream::transfer& done, bool is_break)
{
    const double unix_time =
        seconds_now<std::chrono::system_clock>() - done.count / d_known.rate;
    const auto radio_time =
        done.clock_ns ? std::optional(1e-9 * *done.clock_ns) : std::nullopt;
    const std::lock_guard lock(d_marks_mutex);
    if (d_marks.size() < max_marks)
        d_marks.push_back({ nitems_written(0), unix_time, radio_time,
                            d_known.frequencies[0], is_break });
}

void radio_source::add_tags(std::optional<int64_t> clock_ns)
{
    for (int port = 0; port < stream().channels(); port++) {
        const auto add = [&](const char* key, const pmt::pmt_t& value) {
            add_item_tag(port, nitems_written(port), pmt::mp(key), value);
        };
        if (clock_ns && *clock_ns >= 0)
            add("rx_time",
                pmt::make_tuple(pmt::from_uint64(*clock_ns / nanoseconds),
                                pmt::from_double(1e-9 * (*clock_ns % nanoseconds))));
        add("rx_rate", pmt::from_double(d_known.rate));
        add("rx_freq", pmt::from_double(d_known.frequencies[port]));
    }
}

std::vector<radio_source::mark> radio_source::take_marks()
{
    const std::lock_guard lock(d_marks_mutex);
    return std::exchange(d_marks, {});
}

} // namespace gr::chanest
