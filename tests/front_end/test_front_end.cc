// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end/front_end.h"

#include "math/vector_ops.h"
#include "support/catch.h"
#include "support/reference.h"

using namespace gr::chanest;

namespace {

using samples = std::vector<gr_complex>;
using traffic = front_end::traffic;

constexpr int fft_len = 128, cp_len = 16, lowest = 16, used = 96;
constexpr int symbols = 400, length = symbols * (fft_len + cp_len);

signal_band band()
{
    std::vector<float> powers(fft_len);
    std::fill_n(&powers[lowest], used, 1);
    return { powers, 2 };
}

samples noise(float level)
{
    reference::gaussian random;
    samples out(length);
    for (gr_complex& sample : out)
        sample = level * random();
    return out;
}

//! QPSK of unit power in noise 40 dB down. \p is_fixed(symbol, carrier) cells are all 1.
template <typename Predicate>
samples ofdm(Predicate is_fixed)
{
    std::mt19937 random(2);
    symbol_transform transform(fft_len);
    samples out = noise(0.01f), cells(fft_len);
    for (int symbol = 0; symbol < symbols; symbol++) {
        std::fill(cells.begin(), cells.end(), 0);
        for (int k = lowest; k < lowest + used; k++)
            cells[k] = std::sqrt(1.0 * fft_len / used) *
                       reference::turn(is_fixed(symbol, k) ? 0 : random() % 4 / 4.0);
        transform.to_time(cells.data(), cells.data());
        for (int n = 0; n < fft_len + cp_len; n++)
            out[symbol * (fft_len + cp_len) + n] +=
                cells[(n + fft_len - cp_len) % fft_len];
    }
    return out;
}

samples ofdm()
{
    return ofdm([](int, int) { return false; });
}

void add_tone(samples& to, double spacings, float level, int first = 0, int end = length)
{
    for (int n = first; n < end; n++)
        to[n] += level * gr_complex(reference::turn(spacings / fft_len * n + 0.3));
}

//! Noise that fills three spacings, with soft ends.
void add_neighbour(samples& to, double spacings, float level, int first, int end)
{
    constexpr int parts = 36;
    reference::gaussian random;
    for (int part = 0; part < parts; part++) {
        const double frequency = (spacings - 1.5 + 3.0 * part / parts) / fft_len;
        const gr_complexd amplitude =
            std::polar(level / std::sqrt(parts), 1.0 * std::arg(random()));
        for (int n = first; n < end; n++)
            to[n] +=
                gr_complex(std::min({ (n - first) / 500.0, (end - n) / 500.0, 1.0 }) *
                           amplitude * reference::turn(frequency * n));
    }
}

struct cleaned {
    explicit cleaned(const samples& input,
                     traffic kind = traffic::stream,
                     int chunk = 1000)
        : front(band(), kind, 1, 2000, front_end::least_margin(fft_len))
    {
        const auto drain = [&] {
            while (front.advance()) {
                const sample_history& history = front.samples()[0];
                output.insert(output.end(),
                              history.at(static_cast<int64_t>(output.size())),
                              history.at(front.clean_end()));
                if (kind == traffic::bursts && front.ends_stretch())
                    front.seek_tones(0, 0);
            }
            front.release(front.clean_end());
        };
        const gr_complex* row = input.data();
        for (int done = 0; done < length; drain())
            done += front.push(&row, done, std::min(chunk, length - done));
        front.finish();
        drain();
    }

    //! The power of the difference from \p wanted.
    double error(const samples& wanted, int first = 0, int end = length) const
    {
        double sum = 0;
        for (int n = first; n < end; n++)
            sum += std::norm(output.at(n) - wanted[n]);
        return sum / (end - first);
    }

    front_end front;
    samples output;
};

} // namespace

TEST_CASE("a clean signal passes unchanged, with its steady pilots and its own peaks")
{
    const traffic kind = GENERATE(traffic::bursts, traffic::stream);
    // A comb on every eighth carrier goes on through the prefixes, as pure tones.
    const samples pilots = ofdm([](int, int carrier) { return carrier % 8 == 0; }),
                  peaks = ofdm([](int symbol, int) { return symbol % 9 == 4; });
    for (const samples& input : { noise(1), ofdm(), pilots, peaks })
        CHECK((cleaned(input, kind).output == input));
}

TEST_CASE("the onset of a burst is no impulse, and nothing of a burst is held back")
{
    samples input = ofdm();
    for (int first = 0; first < length; first += 3000)
        scale(&input[first], 1e-3f, std::min(1700, length - first), &input[first]);
    CHECK((cleaned(input, traffic::bursts).output == input));

    front_end front(band(), traffic::bursts, 1, 4000, front_end::least_margin(fft_len));
    const gr_complex* row = input.data();
    front.push(&row, 0, 2999);
    while (front.advance()) {
    }
    CHECK(front.clean_end() == 2999);
}

TEST_CASE("between bursts, a tone at any frequency is measured and cancelled to below "
          "the noise")
{
    const double cycles = GENERATE(-0.499, -0.31, -0.004, 0.004, 0.125, 0.3337, 0.499);
    const samples wanted = noise(0.01f);
    samples input = wanted;
    add_tone(input, cycles * fft_len, 1);
    const cleaned stream(input, traffic::bursts);
    REQUIRE(stream.front.tones(0).size() == 1);
    CHECK(stream.front.tones(0)[0].frequency == Approx(cycles).margin(1e-5));
    CHECK(stream.front.tones(0)[0].power == Approx(1).epsilon(0.01));
    CHECK(stream.error(wanted, 2 * stream.front.stretch_len()) < 0.05 * 1e-4);
}

TEST_CASE("under a stream, DC and tones are cancelled from the first sample")
{
    const double spacings = GENERATE(0.0, 0.5, -20.3, 57.7);
    const float level = GENERATE(0.5f, 30.0f);
    const samples wanted = ofdm();
    samples input = wanted;
    add_tone(input, spacings, level);
    // What is left is less than a tenth of one carrier.
    CHECK(cleaned(input).error(wanted) < 0.1 / used);
}

TEST_CASE("a tone that comes is found, and one that stops leaves no copy of itself")
{
    const float level = GENERATE(0.4f, 10.0f);
    const samples wanted = ofdm();
    samples input = wanted;
    add_tone(input, 11.2, level, length / 8, 3 * length / 4);
    const cleaned stream(input);
    CHECK(stream.error(wanted, length / 2, 3 * length / 4 - fft_len) < 0.1 / used);
    CHECK(stream.front.tones(0).empty());
    CHECK(stream.error(wanted, 3 * length / 4 + 16 * fft_len) == 0);
}

TEST_CASE("impulses are zeroed, and little else")
{
    const traffic kind = GENERATE(traffic::bursts, traffic::stream);
    const int width = GENERATE(2, 10, 40);
    const samples wanted = ofdm(), impulses = noise(30);
    samples input = wanted;
    int hit = 0;
    for (int n = 500; n < length; n++) {
        if (n % 1777 < width) {
            input[n] += impulses[length - n];
            hit++;
        }
    }
    // Zeroing exactly those samples leaves an error of 1 in each.
    CHECK(cleaned(input, kind).error(wanted) * length < 2 * hit);
}

TEST_CASE("a neighbour is taken out while it lasts")
{
    const double spacings = GENERATE(-55.0, 53.0, 64.0);
    const samples wanted = ofdm();
    samples input = wanted;
    add_neighbour(input, spacings, 3, length / 4, 3 * length / 4);
    const cleaned stream(input, traffic::bursts);
    CHECK(stream.error(wanted, length / 2, 5 * length / 8) < 9 * 0.003);
    CHECK(stream.error(wanted, 7 * length / 8) == 0);
    CHECK_FALSE(stream.front.has_neighbour(0));
}

TEST_CASE("the result does not depend on how the input is cut")
{
    const traffic kind = GENERATE(traffic::bursts, traffic::stream);
    samples input = ofdm();
    add_tone(input, 7.7, 1, 9000, 40000);
    add_neighbour(input, 55, 2, 20000, 50000);
    for (int n = 100; n < length; n += 2501)
        input[n] += 50;
    const samples expected = cleaned(input, kind, length).output;
    REQUIRE(expected.size() == input.size());
    for (const int chunk : { 1, 61, 512 })
        CHECK((cleaned(input, kind, chunk).output == expected));
}
