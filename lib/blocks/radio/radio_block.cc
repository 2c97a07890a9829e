// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/radio/radio_block.h"

#include <gnuradio/io_signature.h>

#include <utility>

namespace gr::chanest {
namespace {

io_signature::sptr sample_ports(int count)
{
    return io_signature::make(count, count, count ? sizeof(gr_complex) : 0);
}

} // namespace

radio_block::radio_block(const std::string& name,
                         basic_block_sptr settings,
                         const device_key& key,
                         soapy_stream::direction way,
                         int channels)
    : block(name,
            sample_ports(way == soapy_stream::direction::transmit ? channels : 0),
            sample_ports(way == soapy_stream::direction::receive ? channels : 0)),
      d_settings(std::move(settings)), d_stream(key, way, channels)
{
    message_port_register_in(pmt::mp("cmd"));
    set_msg_handler(pmt::mp("cmd"), [this](const pmt::pmt_t& command) { obey(command); });
    read_settings();
}

bool radio_block::stop()
{
    try {
        d_stream.close();
    } catch (const std::exception& error) {
        fail(error.what());
    }
    return true;
}

void radio_block::obey(const pmt::pmt_t& command)
{
    // The gr-soapy block is in no flowgraph, so no scheduler would deliver its messages.
    constexpr auto deliver = &radio_block::dispatch_msg;
    try {
        ((*d_settings).*deliver)(pmt::mp("cmd"), command);
        read_settings();
    } catch (const std::exception& error) {
        d_logger->warn("ignored a command: {:s}", error.what());
    }
}

void radio_block::read_settings()
{
    tuning now{ d_stream.rate(), {} };
    for (int channel = 0; channel < d_stream.channels(); channel++)
        now.frequencies.push_back(d_stream.frequency(channel));
    const std::lock_guard lock(d_state_mutex);
    d_tuning = now;
}

bool radio_block::update(tuning& known) const
{
    const std::lock_guard lock(d_state_mutex);
    if (known.rate == d_tuning.rate && known.frequencies == d_tuning.frequencies)
        return false;
    known = d_tuning;
    return true;
}

void radio_block::fail(const std::string& reason)
{
    const std::lock_guard lock(d_state_mutex);
    if (d_failed.exchange(true))
        return;
    d_failure = reason.empty() ? "the driver has failed" : reason;
    d_logger->error("{:s}", d_failure);
}

void radio_block::begin_transfer()
{
    const std::lock_guard lock(d_state_mutex);
    if (!d_idle_since)
        d_idle_since = clock::now();
}

void radio_block::end_transfer(const soapy_stream::transfer& done)
{
    const std::lock_guard lock(d_state_mutex);
    if (done.count) {
        d_idle_since.reset();
        d_error.clear();
    } else if (done.error && d_error != done.error) {
        d_error = done.error;
        d_logger->warn("the driver reports {:s}", d_error);
    }
}

std::string radio_block::failure() const
{
    const std::lock_guard lock(d_state_mutex);
    return d_failure;
}

std::string radio_block::error() const
{
    const std::lock_guard lock(d_state_mutex);
    return d_error;
}

double radio_block::idle_seconds() const
{
    const std::lock_guard lock(d_state_mutex);
    const auto now = clock::now();
    return std::chrono::duration<double>(now - d_idle_since.value_or(now)).count();
}

} // namespace gr::chanest
