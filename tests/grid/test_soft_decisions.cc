// SPDX-License-Identifier: GPL-3.0-or-later
#include "detectors/ep_equalizer.h"
#include "grid/symbol_plan.h"
#include "support/catch.h"
#include "support/reference.h"

#include <utility>

using namespace gr::chanest;
using namespace reference;

namespace {

constexpr int fft_len = 64, stride = 112;

std::vector<gr_complex> qam(int side)
{
    std::vector<gr_complex> points(side * side);
    for (int i = 0; i < side; i++)
        for (int q = 0; q < side; q++)
            points[(i ^ i >> 1) * side + (q ^ q >> 1)] =
                gr_complex(2 * i + 1 - side, 2 * q + 1 - side) *
                std::sqrt(1.5f / (side * side - 1));
    return points;
}

std::vector<gr_complex> psk(int size)
{
    std::vector<gr_complex> points(size);
    for (int i = 0; i < size; i++)
        points[i ^ i >> 1] = turn(static_cast<double>(i) / size);
    return points;
}

//! The mean and variance by Bayes' rule. \p llrs, if any, lie \p spacing apart.
std::pair<gr_complexd, double> enumerated(const alphabet& points,
                                          gr_complex cell,
                                          float precision,
                                          const float* llrs,
                                          int spacing)
{
    gr_complexd mean = 0;
    double total = 0, power = 0;
    for (size_t label = 0; label < points.points().size(); label++) {
        const gr_complexd point = points.points()[label];
        double exponent = -precision * std::norm(gr_complexd(cell) - point);
        for (int bit = 0; llrs && bit < points.bits(); bit++)
            exponent += label >> (points.bits() - 1 - bit) & 1 ? llrs[bit * spacing] : 0;
        const double weight = std::exp(exponent);
        total += weight;
        mean += weight * point;
        power += weight * std::norm(point);
    }
    return { mean / total, power / total - std::norm(mean / total) };
}

//! One symbol through a channel that is linear in time, sample by sample.
struct moving_symbol {
    moving_symbol(const alphabet& points, int antennas, float speed, float noise)
        : sent(stride), received(antennas * stride), response(received), slope(received),
          weight(received.size())
    {
        gaussian random;
        std::mt19937 labels(2);
        for (int k = 0; k < fft_len; k++)
            sent[k] = points.points()[labels() % points.points().size()];
        for (int row = 0; row < antennas * stride; row += stride) {
            const float variance = row ? 4 * noise : noise;
            column samples(fft_len);
            for (int k = 0; k < fft_len; k++) {
                response[row + k] = 1.0 + 0.5 * turn(3.0 * (k + row) / fft_len);
                slope[row + k] = speed * gr_complex(turn(2.0 * (k + row) / fft_len));
                weight[row + k] = 1 / variance;
                for (int n = 0; n < fft_len; n++) {
                    const float ramp = (n - 0.5f * (fft_len - 1)) / fft_len;
                    samples[n] +=
                        gr_complexd((response[row + k] + ramp * slope[row + k]) *
                                    sent[k]) *
                        turn(static_cast<double>(k * n) / fft_len);
                }
            }
            for (int k = 0; k < fft_len; k++) {
                received[row + k] = std::sqrt(variance) * random();
                for (int n = 0; n < fft_len; n++)
                    received[row + k] += gr_complex(
                        samples[n] * turn(-static_cast<double>(k * n) / fft_len) / 64.0);
            }
        }
    }

    std::vector<gr_complex> sent, received, response, slope;
    std::vector<float> weight;
};

} // namespace

TEST_CASE("soft decisions are those of Bayes' rule, with priors too")
{
    const alphabet points(GENERATE(psk(2), qam(2), psk(8), qam(4), qam(8), qam(16)));
    const bool has_priors = GENERATE(false, true);
    const int count = GENERATE(64, 27, 3); // whole vectors, and what is left over
    gaussian random;
    std::vector<gr_complex> cells(fft_len), known(fft_len), mean(fft_len);
    std::vector<float> precision(fft_len), variance(fft_len), llrs(8 * fft_len);
    std::vector<uint8_t> unknown(fft_len);
    for (int k = 0; k < fft_len; k++) {
        cells[k] = 0.8f * random();
        precision[k] = k % 9 * (k % 9);
        unknown[k] = k % 8 > 1;
        known[k] = k % 8 == 1 ? gr_complex(0, -2) : 0;
    }
    for (float& llr : llrs)
        llr = 4 * random().real();

    soft_decisions(
        { known.data(), unknown.data(), &points, 1, has_priors ? llrs.data() : nullptr },
        count, cells.data(), precision.data(), mean.data(), variance.data());
    for (int k = 0; k < count; k++) {
        CAPTURE(points.bits(), has_priors, count, k);
        const auto expected = unknown[k]
                                  ? enumerated(points, cells[k], precision[k],
                                               has_priors ? &llrs[k] : nullptr, count)
                                  : std::pair<gr_complexd, double>(known[k], 0);
        CHECK(std::abs(gr_complexd(mean[k]) - expected.first) < 2e-3);
        CHECK(variance[k] == Approx(expected.second).margin(2e-3));
    }
}

TEST_CASE(
    "a cell alone has the posterior of Bayes' rule, near the points and far outside")
{
    const alphabet points(GENERATE(psk(2), qam(2), psk(8), qam(4), qam(8)));
    const float precision = GENERATE(0.0f, 2.0f, 30.0f);
    gaussian random;
    for (int trial = 0; trial < 50; trial++) {
        const gr_complex cell = 1.5f * random();
        gr_complex mean;
        float variance = 0;
        points.posterior(&cell, &precision, 1, &mean, &variance);
        const auto expected = enumerated(points, cell, precision, nullptr, 0);
        CAPTURE(points.bits(), precision, cell);
        CHECK(std::abs(gr_complexd(mean) - expected.first) < 2e-3);
        CHECK(variance == Approx(expected.second).margin(2e-3));
    }
}

TEST_CASE("a Gaussian alphabet's posterior is the Wiener estimate")
{
    const gr_complex cell(1, -2);
    const float precision = 1.5f;
    gr_complex mean;
    float variance = 0;
    alphabet::gaussian(2).posterior(&cell, &precision, 1, &mean, &variance);
    CHECK(std::abs(mean - 0.75f * cell) < 1e-5);
    CHECK(variance == Approx(0.5));
}

TEST_CASE("ep_equalizer combines antennas in maximum ratio")
{
    const alphabet points(qam(4));
    const moving_symbol symbol(points, 2, 0, 0.05f);
    ep_equalizer equalizer(fft_len, 2, 1, stride);
    std::vector<gr_complex> cells(fft_len);
    std::vector<float> precisions(fft_len);
    equalizer.load({ symbol.received.data(), 2, stride },
                   { symbol.response.data(), nullptr, nullptr, symbol.weight.data() },
                   { cells.data(), precisions.data() }, {}, nullptr);
    equalizer.combine({});
    for (int k = 0; k < fft_len; k++) {
        gr_complex matched = 0;
        float precision = 0;
        for (const int i : { k, k + stride }) {
            matched +=
                symbol.weight[i] * std::conj(symbol.response[i]) * symbol.received[i];
            precision += symbol.weight[i] * std::norm(symbol.response[i]);
        }
        CHECK(std::abs(equalizer.cells()[k] - matched / precision) < 1e-4);
        CHECK(equalizer.precision()[k] == Approx(precision).epsilon(1e-4));
    }
}

TEST_CASE("ep_equalizer cancels the ICI down to the matched-filter bound")
{
    constexpr float noise = 1e-3f, speed = 0.7f;
    const alphabet points(qam(4));
    const moving_symbol symbol(points, 1, speed, noise);
    const std::vector<gr_complex> known(stride);
    const std::vector<uint8_t> unknown(stride, 1);
    const symbol_plan plan{ known.data(), unknown.data(), &points };
    ep_equalizer equalizer(fft_len, 1, 1, stride);
    std::vector<gr_complex> cells(fft_len);
    std::vector<float> precisions(fft_len);
    equalizer.load(
        { symbol.received.data(), 1, stride },
        { symbol.response.data(), symbol.slope.data(), nullptr, symbol.weight.data() },
        { cells.data(), precisions.data() }, {}, nullptr);
    const auto bound = [&](int k) {
        return (std::norm(symbol.response[k]) + speed * speed / 12) / noise;
    };
    const auto error_over_bound = [&] {
        double sum = 0;
        for (int k = 0; k < fft_len; k++)
            sum += std::norm(equalizer.cells()[k] - symbol.sent[k]) * bound(k);
        return sum / fft_len;
    };

    equalizer.combine(plan);
    equalizer.decide(plan);
    CHECK(error_over_bound() > 20);
    const cell_census census = count_cells(plan, fft_len);
    const bool solve_fades = GENERATE(false, true);
    for (int pass = 0; pass < 6; pass++) {
        equalizer.update_residual();
        equalizer.cancel(plan, solve_fades ? &census : nullptr);
    }
    CHECK(error_over_bound() == Approx(1).margin(0.4));
    for (int k = 0; k < fft_len; k++)
        CHECK(equalizer.precision()[k] == Approx(bound(k)).epsilon(0.05));
}
