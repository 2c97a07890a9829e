// SPDX-License-Identifier: GPL-3.0-or-later
#include "math/simd.h"
#include "math/vector_ops.h"
#include "support/catch.h"
#include "sync/change_point.h"
#include "sync/stream_sync.h"

#include <gnuradio/digital/constellation.h>

#include <cmath>
#include <numeric>
#include <random>

using namespace gr::chanest;

namespace {

using samples = std::vector<gr_complex>;

constexpr int fft_len = 128, cp_len = 16, lowest = 40, used = 48;

gr_complex turn(double turns) { return gr_complex(std::polar(1.0, 2 * pi * turns)); }

//! Three rows on carriers 40 to 87, the first of them pilots.
frame_format::sptr make_format(std::vector<int> prefixes = { cp_len })
{
    std::mt19937 random;
    samples pilots(3 * fft_len);
    std::vector<uint8_t> cells(3 * fft_len);
    for (int carrier = lowest; carrier < lowest + used; carrier++) {
        pilots[carrier] = random() % 2 ? 1 : -1;
        cells[fft_len + carrier] = cells[2 * fft_len + carrier] = 1;
    }
    return frame_format::make_general(fft_len, std::move(prefixes), pilots, cells,
                                      { { gr::digital::constellation_bpsk::make(), 1 } });
}

//! By the definition of OFDM, on a clock that is fast by \p offset.
samples transmit(const frame_format& fmt, int symbols, double cfo, double offset = 0)
{
    std::mt19937 random(1);
    samples out;
    for (int symbol = 0, start = 0; symbol < symbols; symbol++) {
        const int row = symbol % fmt.rows(), end = start + fmt.symbol_len(row);
        samples cells(fmt.pilots(row), fmt.pilots(row) + fft_len);
        for (const int carrier : fmt.data_carriers(row))
            cells[carrier] = random() % 2 ? 1 : -1;
        for (double time; (time = out.size() * (1 + offset)) < end;) {
            gr_complex sum = 0;
            for (int carrier = lowest; carrier < lowest + used; carrier++)
                sum += cells[carrier] *
                       turn((carrier - fft_len / 2.0) * (time - end) / fft_len);
            out.push_back(sum * turn(cfo * time / fft_len) / std::sqrt(float(fft_len)));
        }
        start = end;
    }
    return out;
}

struct reception {
    samples output;
    std::vector<int64_t> ends; //!< counted from the first sample
    long last_frame;
};

reception receive(const frame_format::sptr& fmt,
                  const samples& input,
                  int64_t first,
                  bool as_carriers)
{
    stream_sync sync(fmt, { {}, 10, 1, first });
    reception result;
    samples out(longest_symbol(*fmt));
    const auto drain = [&] {
        while (const auto symbol =
                   as_carriers ? sync.pull_carriers(out.data()) : sync.pull(out.data())) {
            const int count = as_carriers ? fft_len : fmt->symbol_len(symbol->row);
            result.output.insert(result.output.end(), out.begin(), out.begin() + count);
            result.ends.push_back(symbol->end - first);
        }
    };
    for (size_t done = 0; done < input.size(); drain())
        done += sync.push(&input[done], std::min<size_t>(input.size() - done, 1000));
    sync.finish();
    drain();
    result.last_frame = std::get<long>(sync.report().front().second) - first;
    return result;
}

} // namespace

TEST_CASE("a history gives each sample by its index, also past 2^32")
{
    const int64_t first = GENERATE(int64_t{ 0 }, (int64_t{ 1 } << 32) - 500);
    sample_history history(100, 10, first);
    CHECK(*history.at(first - 10) == gr_complex(0));
    samples ramp(1000);
    std::iota(ramp.begin(), ramp.end(), 1.0f);
    for (int done = 0; done < 1000;) {
        done += history.push(&ramp[done], std::min(37, 1000 - done));
        const int kept = std::max(done - 60, 0);
        history.release(first + kept);
        REQUIRE(history.end() == first + done);
        REQUIRE(std::equal(ramp.begin() + kept, ramp.begin() + done,
                           history.at(first + kept)));
    }
    const gr_complex faults[2] = { { NAN, 1 }, { 1e30f, -INFINITY } };
    REQUIRE(history.push(faults, 2) == 2);
    history.finish();
    CHECK(*history.at(first + 1000) == gr_complex(0, 1));
    CHECK(energy(history.at(first + 1001), 11) == 0);
}

TEST_CASE("a cursor steps over uneven prefixes in both directions")
{
    const auto fmt = make_format({ 30, 16, 20 });
    symbol_cursor cursor;
    cursor.drift = 0.25;
    cursor.step(*fmt, 4);
    CHECK(cursor.sample == 4 * fft_len + 16 + 20 + 30 + 16 + 1);
    CHECK(cursor.row == 1);
    cursor.step(*fmt, -8);
    CHECK(cursor.sample == -(4 * fft_len + 30 + 20 + 16 + 30 + 1));
    CHECK(cursor.row == 2);
}

TEST_CASE(
    "the band filter passes the signal in place, and stops tones in and beside its band")
{
    const auto fmt = make_format();
    const samples signal = transmit(*fmt, 40, 0);
    samples input = signal;
    const double frequency = GENERATE(7.3, 40.6) / fft_len;
    for (size_t n = 0; n < input.size(); n++)
        input[n] += 10.0f * turn(frequency * n);

    band_filter filter(*fmt, occupied_band(*fmt), 4000);
    filter.measure(input.data(), 4800);
    filter.design(0, 1);
    const gr_complex* output = filter.apply(&input[500], 4000);
    samples error(signal.begin() + 500, signal.begin() + 4500);
    add_scaled(output, -1, 4000, error.data());
    // The tone was 24 dB above the signal. A notch takes about 6 of the 48 carriers.
    CHECK(energy(error.data(), 4000) / energy(output, 4000) <
          (frequency < 0.1 ? 0.2 : 0.01));
}

TEST_CASE("the clean zone runs from the last path's prefix to the first path's window")
{
    const auto fmt = make_format();
    const samples signal = transmit(*fmt, 101, 0.2);
    samples input = signal;
    add_scaled(signal.data(), 0.7f, signal.size() - 6, &input[6]);
    prefix_profile profile(*fmt);
    for (int symbol = 0; symbol < 100; symbol++)
        profile.add(&input[symbol * fmt->symbol_len()], 1);
    const auto zone = profile.clean_zone();
    CHECK(zone.centre == Approx(11).margin(0.5));
    CHECK(zone.width == Approx(10).margin(1.5));
    CHECK(zone.cfo == Approx(0.2).margin(0.002));
    CHECK(zone.is_sure());
    CHECK(profile.is_clean(8));
    CHECK_FALSE(profile.is_clean(3));
}

TEST_CASE("the placer leaves a third of the spare prefix before the first path")
{
    const auto fmt = make_format();
    const auto [spread, echo] =
        GENERATE(table<double, float>({ { 0, 0 }, { 7, 1 }, { 13, 0.2f }, { 16, 1 } }));
    profile_timing timing(fmt);
    samples carriers(fft_len);
    for (int row = 0; row < 8; row++) {
        for (int carrier = 0; carrier < fft_len; carrier++)
            carriers[carrier] =
                fmt->pilots(0)[carrier] * turn(3.0 * carrier / fft_len) *
                (1.0f + echo * turn(row / 8.0 - spread * carrier / fft_len));
        timing.add(0, carriers.data(), 1, 1);
    }
    timing.keep(0);
    timing.align(0, 0);
    window_placer placer(fmt);
    REQUIRE(placer.find_paths(timing, spread / 2));
    CHECK(placer.best_shift() == Approx(-3 - (cp_len - spread) / 3).margin(0.3));
    CHECK(placer.tolerates(-3));
    CHECK_FALSE(placer.tolerates(2));
    CHECK_FALSE(placer.has_margin());
}

TEST_CASE("a change point is not drawn to a short fade or a stray score")
{
    std::vector<double> scores(50, 3);
    std::fill_n(scores.begin(), 20, 0);
    scores[5] = 3;
    scores[25] = scores[26] = 0;
    CHECK(find_onset(scores, 0).earliest == 20);
    CHECK(find_onset(scores, 4).earliest == 18); // each empty symbol costs about 1.7
}

TEST_CASE("a stream comes out the same when its count passes 2^31 or 2^32")
{
    const auto fmt = make_format({ 24, 16, 16 });
    samples input = transmit(*fmt, 450, 2.3, 50e-6);
    input.erase(input.begin() + 40000, input.begin() + 40200); // a second acquisition
    const reception expected = receive(fmt, input, 0, false);
    REQUIRE(expected.ends.size() >= 448);
    const int64_t first = (int64_t{ 1 } << GENERATE(31, 32)) - GENERATE(5000, 39000);
    const reception late = receive(fmt, input, first, false);
    CHECK(late.ends == expected.ends);
    CHECK(late.last_frame == expected.last_frame);
    CHECK((late.output == expected.output));
}

TEST_CASE(
    "carriers pulled directly are the FFT of the samples, and as clean as the signal")
{
    const auto fmt = make_format();
    const samples input = transmit(*fmt, 300, -1.4, 100e-6);
    const samples time = receive(fmt, input, 0, false).output,
                  carriers = receive(fmt, input, 0, true).output;
    REQUIRE(carriers.size() == 300 * fft_len);
    symbol_transform transform(fft_len);
    samples expected(fft_len);
    double difference = 0, leakage = 0;
    for (int symbol = 0; symbol < 300; symbol++) {
        const gr_complex* own = &carriers[symbol * fft_len];
        transform.to_carriers(&time[symbol * fmt->symbol_len() + cp_len],
                              expected.data());
        add_scaled(own, -1, fft_len, expected.data());
        difference += energy(expected.data(), fft_len) / (300 * used);
        for (int carrier = lowest; carrier < lowest + used; carrier++)
            leakage += std::pow(std::abs(own[carrier]) - 1, 2) / (300 * used);
    }
    CHECK(difference < 1e-10);
    CHECK(leakage < 1e-5);
}
