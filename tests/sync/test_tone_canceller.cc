// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/tone_canceller.h"

#include "support/catch.h"
#include "support/reference.h"

using namespace gr::chanest;

namespace {

constexpr int slice = 256, length = 20 * slice;
constexpr float noise_level = 0.01f;

//! Noise and a tone of unit power that lasts until \p stop, searched once and cleaned.
struct cleaned_stream {
    cleaned_stream(double frequency, int stop)
        : samples(2 * length, slice), canceller(slice)
    {
        reference::gaussian random;
        for (int n = 0; n < length; n++) {
            noise.push_back(noise_level * random());
            const gr_complex sample =
                noise[n] +
                gr_complex(n < stop ? reference::turn(frequency * n + 0.3) : 0);
            samples.push(&sample, 1);
        }
        canceller.restart(0);
        for (int end = slice; end <= length; end += slice) {
            canceller.clean(samples, end);
            if (end == slice)
                canceller.search(samples, 0.3f);
        }
    }

    //! The power of all but the noise, over that of the noise.
    double left(int first) const
    {
        double sum = 0;
        for (int n = first; n < length; n++)
            sum += std::norm(*samples.at(n) - noise[n]);
        return sum / ((length - first) * noise_level * noise_level);
    }

    std::vector<gr_complex> noise;
    sample_history samples;
    tone_canceller canceller;
};

} // namespace

TEST_CASE("a tone at any frequency is measured, and cancelled to below the noise")
{
    const double frequency = GENERATE(-0.499, -0.31, -0.004, 0.004, 0.125, 0.3337, 0.499);
    const cleaned_stream stream(frequency, length);
    REQUIRE(stream.canceller.lines().size() == 1);
    CHECK(stream.canceller.lines()[0].frequency == Approx(frequency).margin(1e-5));
    CHECK(stream.canceller.lines()[0].power == Approx(1).epsilon(0.01));
    CHECK(stream.left(0) < 0.05);
}

TEST_CASE("a tone that stops is dropped, and leaves no copy of itself")
{
    const cleaned_stream stream(0.2, length / 2);
    CHECK(stream.canceller.lines().empty());
    CHECK(stream.left(length / 2) < 1e-3);
}

TEST_CASE("noise is left as it is")
{
    const cleaned_stream stream(0, 0);
    CHECK(stream.canceller.lines().empty());
    CHECK(stream.left(0) == 0);
}
