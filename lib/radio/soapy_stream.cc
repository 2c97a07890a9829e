// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio/soapy_stream.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Formats.hpp>

#include <algorithm>
#include <chrono>
#include <numeric>
#include <stdexcept>
#include <thread>
#include <utility>
#include <vector>

namespace gr::chanest {
namespace {

constexpr long transfer_timeout_us = 100'000;
//! From reading the radio's clock to a timed start: enough for the command to get there.
constexpr long long start_delay_ns = 200'000'000;
//! What SoapySDR answers for a driver that does not state its buffers' length.
constexpr int unstated_mtu = 1024;
constexpr int hackrf_buffer_len = 1 << 17;

soapy_stream::transfer outcome(int result)
{
    soapy_stream::transfer done;
    done.count = std::max(result, 0);
    done.lost = result == SOAPY_SDR_OVERFLOW || result == SOAPY_SDR_CORRUPTION;
    if (result < 0 && !done.lost && result != SOAPY_SDR_TIMEOUT &&
        result != SOAPY_SDR_UNDERFLOW) {
        done.error = SoapySDR::errToStr(result);
        // A device that is gone fails at once, and would be asked without a pause.
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    return done;
}

} // namespace

device_key find_device(const std::string& arguments)
{
    const auto found = SoapySDR::Device::enumerate(arguments);
    return found.empty() ? device_key() : found.front();
}

soapy_stream::soapy_stream(const device_key& key, direction way, int channels)
    : d_device(nullptr, SoapySDR::Device::unmake),
      d_direction(way == direction::receive ? SOAPY_SDR_RX : SOAPY_SDR_TX),
      d_channels(channels)
{
    if (key.empty()) // SoapySDR would take whichever device it finds first
        throw std::invalid_argument("the driver lists no such device");
    d_device.reset(SoapySDR::Device::make(key));
}

soapy_stream::~soapy_stream()
{
    try {
        close();
    } catch (const std::exception&) { // NOLINT(bugprone-empty-catch): the device is gone
    }
}

void soapy_stream::open()
{
    if (d_stream)
        return;
    std::vector<size_t> channels(d_channels);
    std::iota(channels.begin(), channels.end(), 0);
    d_stream = d_device->setupStream(d_direction, SOAPY_SDR_CF32, channels);
    d_mtu = static_cast<int>(d_device->getStreamMTU(d_stream));
    if (d_mtu <= 0)
        d_mtu = unstated_mtu;

    // UHD refuses to start several channels "now", since they would not be aligned.
    int result = SOAPY_SDR_NOT_SUPPORTED;
    if (d_direction == SOAPY_SDR_RX && d_channels > 1 && d_device->hasHardwareTime())
        result = d_device->activateStream(d_stream, SOAPY_SDR_HAS_TIME,
                                          d_device->getHardwareTime() + start_delay_ns);
    if (result == SOAPY_SDR_NOT_SUPPORTED)
        result = d_device->activateStream(d_stream);
    if (result < 0)
        throw std::runtime_error(std::string("the stream does not start: ") +
                                 SoapySDR::errToStr(result));
    d_active = true;
}

void soapy_stream::close()
{
    SoapySDR::Stream* const stream = std::exchange(d_stream, nullptr);
    if (std::exchange(d_active, false))
        d_device->deactivateStream(stream);
    if (stream)
        d_device->closeStream(stream);
}

soapy_stream::transfer soapy_stream::read(void* const* samples, int count)
{
    open();
    int flags = 0;
    long long clock_ns = 0;
    transfer done = outcome(d_device->readStream(
        d_stream, samples, std::min(count, d_mtu), flags, clock_ns, transfer_timeout_us));
    if (flags & SOAPY_SDR_HAS_TIME)
        done.clock_ns = clock_ns;
    return done;
}

soapy_stream::transfer
soapy_stream::write(const void* const* samples, int count, bool ends_burst)
{
    open();
    int flags = ends_burst && count <= d_mtu ? SOAPY_SDR_END_BURST : 0;
    return outcome(d_device->writeStream(d_stream, samples, std::min(count, d_mtu), flags,
                                         0, transfer_timeout_us));
}

double soapy_stream::rate() const { return d_device->getSampleRate(d_direction, 0); }

double soapy_stream::frequency(int channel) const
{
    return d_device->getFrequency(d_direction, channel);
}

int soapy_stream::buffer_len()
{
    open();
    return d_mtu == unstated_mtu ? hackrf_buffer_len : d_mtu;
}

} // namespace gr::chanest
