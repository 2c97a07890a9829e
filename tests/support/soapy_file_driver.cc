// SPDX-License-Identifier: GPL-3.0-or-later
//
// A SoapySDR radio that plays or records a cf32 file: driver=chanest_file,path=FILE
//   overflow_at=N,lost=M   report an overflow after N samples and skip M
//   fail_at=N              go away after N samples
//   failure=error|throw    how it goes away; without this it only times out
// After the end of the file it receives silence. Its settings go to FILE.settings.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <complex>
#include <fstream>
#include <thread>

namespace {

using SoapySDR::Kwargs;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using sample = std::complex<float>;

class file_radio : public SoapySDR::Device
{
public:
    explicit file_radio(Kwargs args)
        : d_args(std::move(args)), d_settings(d_args.at("path") + ".settings")
    {
        d_settings.precision(12);
    }

    size_t getNumChannels(int) const override { return 1; }
    bool hasHardwareTime(const std::string&) const override { return true; }
    RangeList getSampleRateRange(int, size_t) const override { return { { 1e5, 61e6 } }; }
    RangeList getFrequencyRange(int, size_t) const override { return { { 1e6, 6e9 } }; }
    SoapySDR::Range getGainRange(int, size_t) const override { return { 0, 60 }; }
    double getSampleRate(int, size_t) const override { return d_rate; }
    void setSampleRate(int, size_t, double rate) override { log("rate", d_rate = rate); }
    void setGain(int, size_t, double gain) override { log("gain", gain); }
    void setFrequency(int, size_t, double frequency, const Kwargs&) override
    {
        log("frequency", frequency);
    }

    Stream* setupStream(int direction,
                        const std::string&,
                        const std::vector<size_t>&,
                        const Kwargs&) override
    {
        const auto mode = direction == SOAPY_SDR_RX ? std::ios::in : std::ios::out;
        d_file.open(d_args.at("path"), mode | std::ios::binary);
        return reinterpret_cast<Stream*>(this);
    }
    void closeStream(Stream*) override { d_file.close(); }

    int readStream(Stream*,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& time_ns,
                   long) override
    {
        if (!until("fail_at"))
            return fail();
        if (!until("overflow_at")) {
            const size_t lost = std::stoul(d_args.at("lost"));
            d_file.ignore(lost * sizeof(sample));
            d_position += lost;
            return SOAPY_SDR_OVERFLOW;
        }
        count = std::min({ count, until("fail_at"), until("overflow_at") });
        std::fill_n(static_cast<sample*>(buffers[0]), count, 0);
        if (!d_file.read(static_cast<char*>(buffers[0]), count * sizeof(sample)))
            std::this_thread::sleep_for(std::chrono::milliseconds(10));
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = d_position * 1e9 / d_rate;
        d_position += count;
        return count;
    }

    int writeStream(
        Stream*, const void* const* buffers, size_t count, int&, long long, long) override
    {
        if (!until("fail_at"))
            return fail();
        count = std::min(count, until("fail_at"));
        d_file.write(static_cast<const char*>(buffers[0]), count * sizeof(sample));
        d_position += count;
        return count;
    }

private:
    void log(const char* name, double value)
    {
        d_settings << name << ' ' << value << std::endl;
    }

    //! Samples to go until an event; very many if it is past or not asked for.
    size_t until(const char* event) const
    {
        return d_args.count(event) ? std::stoul(d_args.at(event)) - d_position : SIZE_MAX;
    }

    int fail()
    {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        if (d_args["failure"] == "throw")
            throw std::runtime_error("the device is gone");
        return d_args["failure"] == "error" ? SOAPY_SDR_STREAM_ERROR : SOAPY_SDR_TIMEOUT;
    }

    Kwargs d_args;
    std::ofstream d_settings;
    std::fstream d_file;
    double d_rate = 1e6;
    size_t d_position = 0;
};

const SoapySDR::Registry registry(
    "chanest_file",
    [](const Kwargs& args) { return SoapySDR::KwargsList(args.count("path"), args); },
    [](const Kwargs& args) -> SoapySDR::Device* { return new file_radio(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
