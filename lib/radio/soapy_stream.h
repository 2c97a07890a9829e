// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/api.h>

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>

namespace SoapySDR {
class Device;
class Stream;
} // namespace SoapySDR

namespace gr::chanest {

using device_key = std::map<std::string, std::string>;

//! The key under which SoapySDR shares the device that \p arguments name. It is empty if
//! the driver finds none. Call it before the device is opened, which may hide it.
CHANEST_API device_key find_device(const std::string& arguments);

/*!
 * \brief The samples of a SoapySDR device's first channels, in one direction.
 *
 * The stream starts with the first transfer. What the driver throws is passed on.
 */
class soapy_stream
{
public:
    enum class direction { receive, transmit };

    struct transfer {
        int count = 0;
        bool lost = false;               //!< the driver has dropped samples
        const char* error = nullptr;     //!< the name of a code that may pass
        std::optional<int64_t> clock_ns; //!< of the first sample received
    };

    soapy_stream(const device_key& key, direction way, int channels);
    ~soapy_stream();

    //! These wait for a tenth of a second at most.
    transfer read(void* const* samples, int count);
    transfer write(const void* const* samples, int count, bool ends_burst);
    void close();

    int channels() const { return d_channels; }
    double rate() const;
    double frequency(int channel) const;
    //! The samples that a transmitting driver collects before it sends any.
    int buffer_len();

private:
    void open();

    std::unique_ptr<SoapySDR::Device, void (*)(SoapySDR::Device*)> d_device;
    const int d_direction, d_channels;
    SoapySDR::Stream* d_stream = nullptr;
    bool d_active = false;
    int d_mtu = 0;
};

} // namespace gr::chanest
