// SPDX-License-Identifier: GPL-3.0-or-later
#include "math/fft.h"
#include "math/simd.h"
#include "math/vector_ops.h"
#include "support/catch.h"

#include <cmath>
#include <vector>

using namespace gr::chanest;

namespace {

std::vector<gr_complex> tone(int size, double cycles, double amplitude = 1)
{
    std::vector<gr_complex> samples(size);
    for (int n = 0; n < size; n++)
        samples[n] = gr_complex(std::polar(amplitude, 2 * pi * cycles * n / size));
    return samples;
}

bool close(const std::vector<gr_complex>& got, const std::vector<gr_complex>& wanted)
{
    return std::equal(got.begin(), got.end(), wanted.begin(), wanted.end(),
                      [](gr_complex a, gr_complex b) { return std::abs(a - b) < 2e-5f; });
}

} // namespace

TEST_CASE("a tone falls on its carrier with its energy, at even and odd sizes")
{
    const int size = GENERATE(4, 45, 64), cycles = GENERATE(-2, 0, 1);
    symbol_transform transform(size);
    std::vector<gr_complex> values = tone(size, cycles), carriers(size);
    carriers[size / 2 + cycles] = std::sqrt(static_cast<float>(size));
    transform.to_carriers(values.data(), values.data());
    CHECK(close(values, carriers));
    transform.to_time(values.data(), values.data());
    CHECK(close(values, tone(size, cycles)));
}

TEST_CASE("the vector kernels follow the algebra of tones at every length")
{
    const int size = GENERATE(range(1, 40));
    const auto a = tone(size, 0.3, 2), b = tone(size, 0.8, 3);
    const gr_complexd turn = std::polar(1.0, pi / size),
                      geometric_sum = 2.0 / (1.0 - turn);
    CHECK(energy(a.data(), size) == Approx(4 * size));
    CHECK(std::abs(gr_complexd(inner_product(a.data(), b.data(), size)) -
                   6.0 * geometric_sum) < 1e-4);

    std::vector<gr_complex> out(size);
    multiply(a.data(), b.data(), size, out.data());
    CHECK(close(out, tone(size, 1.1, 6)));
    multiply_conj(a.data(), b.data(), size, out.data());
    CHECK(close(out, tone(size, 0.5, 6)));
    scale(a.data(), 2, size, out.data());
    add_scaled(a.data(), -0.5f, size, out.data());
    CHECK(close(out, tone(size, 0.3, 3)));
}

TEST_CASE("carries_signal refuses silence and what is not a number")
{
    std::vector<gr_complex> values(19);
    CHECK(!carries_signal(values.data(), 19));
    values[18] = 1e-9f;
    CHECK(carries_signal(values.data(), 19));
    values[3] = GENERATE(as<float>(), NAN, INFINITY, 1e30f);
    CHECK(!carries_signal(values.data(), 19));
}
