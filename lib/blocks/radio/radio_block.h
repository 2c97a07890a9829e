// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio/soapy_stream.h"

#include <gnuradio/block.h>

#include <atomic>
#include <chrono>
#include <exception>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

namespace gr::chanest {

/*!
 * \brief Streams to or from a radio whose settings a gr-soapy block holds.
 *
 * gr-soapy's own streams cannot start at a time, which a USRP needs for two channels, and
 * an exception in its `start()` or `work()` leaves the flowgraph hanging. Here a driver's
 * exception ends the stream, is logged, and is kept for `failure()`.
 */
class CHANEST_API radio_block : public gr::block
{
public:
    bool stop() override;

    //! Call it after changing a setting. Messages on `cmd` do so by themselves.
    void read_settings();

    //! What the driver threw, or nothing.
    std::string failure() const;
    //! The error that the driver has returned since it last moved samples, or nothing.
    std::string error() const;
    //! For how long the driver has been asked to move samples, in vain.
    double idle_seconds() const;

protected:
    using clock = std::chrono::steady_clock;

    struct tuning {
        double rate = 0;
        std::vector<double> frequencies;
    };

    radio_block(const std::string& name,
                basic_block_sptr settings,
                const device_key& key,
                soapy_stream::direction way,
                int channels);

    //! Replaces \p known and returns true, if the radio has been retuned since.
    bool update(tuning& known) const;

    //! Calls into the driver. Returns false, now and ever after, if that throws.
    template <typename Action>
    bool guarded(const Action& action)
    {
        try {
            if (!d_failed)
                action();
        } catch (const std::exception& error) {
            fail(error.what());
        }
        return !d_failed;
    }

    //! Keeps the account behind `error()` and `idle_seconds()`.
    template <typename Transfer>
    soapy_stream::transfer timed(const Transfer& transfer)
    {
        begin_transfer();
        const soapy_stream::transfer done = transfer();
        end_transfer(done);
        return done;
    }

    soapy_stream& stream() { return d_stream; }

private:
    void obey(const pmt::pmt_t& command);
    void fail(const std::string& reason);
    void begin_transfer();
    void end_transfer(const soapy_stream::transfer& done);

    const basic_block_sptr d_settings;
    soapy_stream d_stream;
    std::atomic<bool> d_failed{ false };

    mutable std::mutex d_state_mutex;
    tuning d_tuning;
    std::string d_failure, d_error;
    std::optional<clock::time_point> d_idle_since;
};

} // namespace gr::chanest
