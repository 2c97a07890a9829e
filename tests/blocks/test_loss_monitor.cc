// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/catch.h"
#include "support/loss_monitor.h"

#include <algorithm>
#include <cmath>
#include <random>

using namespace gr::chanest;

namespace {

constexpr double rate = 1e6;
constexpr int buffer_len = 16384;

//! Ten minutes of a radio that is 100 ppm slow, read by a thread that is often late.
template <typename Stamp>
int losses(loss_monitor::loss kind, int dropped_buffers, const Stamp& stamp)
{
    std::mt19937 random(1);
    std::exponential_distribution<double> delay(1 / 0.002);
    loss_monitor monitor(rate);
    int count = 0;
    double now = 0;
    for (int64_t buffer = 0, drops = 0; buffer < 36000; buffer++) {
        if (buffer % 1000 == 500 && drops++ < dropped_buffers)
            continue;
        const double full = (buffer + 1) * buffer_len / rate * 1.0001;
        const double stall = buffer % 700 == 350 ? 0.2 : 0;
        now = std::max(now, full) + delay(random) + stall;
        const auto found =
            monitor.check(buffer_len, now, stamp(buffer * buffer_len, now));
        REQUIRE((found == kind || found == loss_monitor::loss::none));
        count += found == kind;
    }
    return count;
}

} // namespace

TEST_CASE("each dropped buffer is noticed once, and drift and stalls never")
{
    const auto none = [](int64_t, double) { return std::optional<int64_t>(); };
    const auto exact = [](int64_t sample, double) {
        return std::optional(sample * 1000);
    };
    const auto jittery = [](int64_t, double now) {
        return std::optional<int64_t>(std::llround(now * 1e9));
    };
    for (const int dropped : { 0, 7 }) {
        CHECK(losses(loss_monitor::loss::somewhat_earlier, dropped, none) == dropped);
        CHECK(losses(loss_monitor::loss::somewhat_earlier, dropped, jittery) == dropped);
        CHECK(losses(loss_monitor::loss::just_before, dropped, exact) == dropped);
    }
}
