// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio/transmit_queue.h"

#include <algorithm>
#include <thread>

namespace gr::chanest {
namespace {

using namespace std::chrono_literals;

//! SoapyHackRF fills one buffer and queues 15, and libhackrf has 4 more on their way.
constexpr int flush_buffers = 20;
//! Past the time at which the last sample is due. By the first it has left a queue of any
//! depth; by the second, a slow radio need not be kept busy with all that silence.
constexpr auto least_wait = 250ms, longest_wait = 3000ms;
//! For a thread to wake and write.
constexpr auto wake_up_time = 10ms;

} // namespace

transmit_queue::clock::duration transmit_queue::time_of(int64_t samples) const
{
    return std::chrono::duration_cast<clock::duration>(
        std::chrono::duration<double>(samples / d_rate));
}

soapy_stream::transfer
transmit_queue::write(const void* const* samples, int count, bool ends_burst)
{
    d_silence.resize(d_stream.buffer_len());
    const auto done = d_stream.write(samples, count, ends_burst);
    const int total = d_filled + done.count;
    d_filled = total % d_stream.buffer_len();
    if (total > d_filled)
        d_due = std::max(d_due, clock::now()) + time_of(total - d_filled);
    return done;
}

soapy_stream::transfer transmit_queue::pad(bool ends_burst)
{
    const std::vector<const void*> silence(d_stream.channels(), d_silence.data());
    return write(silence.data(), static_cast<int>(d_silence.size()) - d_filled,
                 ends_burst);
}

bool transmit_queue::would_split(int64_t burst_len) const
{
    const auto buffer_len = static_cast<int64_t>(d_silence.size());
    return burst_len <= buffer_len && d_filled + burst_len > buffer_len;
}

transmit_queue::clock::time_point transmit_queue::needed_by() const
{
    return d_due - wake_up_time;
}

void transmit_queue::drain(const std::function<bool()>& gives_up)
{
    if (d_silence.empty())
        return;
    const auto buffer_len = static_cast<int64_t>(d_silence.size());
    const auto due = std::max(d_due, clock::now()) + time_of(buffer_len);
    auto last_taken = clock::now();
    for (int64_t taken = 0; taken < flush_buffers * buffer_len;) {
        const auto now = clock::now();
        if (gives_up() || now > last_taken + longest_wait ||
            std::min(now - due, time_of(taken)) > longest_wait)
            return;
        if (const int count = pad(taken >= (flush_buffers - 1) * buffer_len).count) {
            taken += count;
            last_taken = clock::now();
        }
    }
    while (clock::now() < due + least_wait && !gives_up())
        std::this_thread::sleep_for(wake_up_time);
}

} // namespace gr::chanest
