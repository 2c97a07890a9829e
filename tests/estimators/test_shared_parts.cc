// SPDX-License-Identifier: GPL-3.0-or-later
// The parts that the estimators share, against closed forms.
#include "estimators/evm_meter.h"
#include "estimators/innovation_monitor.h"
#include "estimators/loop_tracker.h"
#include "estimators/phase_loop.h"
#include "estimators/riccati_recursion.h"
#include "estimators/taylor_model.h"
#include "grid/zero_forcing.h"
#include "math/simd.h"
#include "support/catch.h"

#include <gnuradio/digital/constellation.h>

#include <cmath>
#include <random>

using namespace gr::chanest;

namespace {

constexpr int fft_len = 64;

//! Unit pilots on every \p spacing th carrier, and BPSK between them.
frame_format::sptr comb(int spacing)
{
    std::vector<gr_complex> pilots(fft_len);
    std::vector<uint8_t> data(fft_len, 1);
    for (int carrier = 0; carrier < fft_len; carrier += spacing) {
        pilots[carrier] = 1;
        data[carrier] = 0;
    }
    return frame_format::make(fft_len, 16, pilots, data,
                              gr::digital::constellation_bpsk::make());
}

class noise_source
{
public:
    gr_complex operator()(float variance)
    {
        const float real = d_normal(d_random), imag = d_normal(d_random);
        return gr_complex(real, imag) * std::sqrt(variance / 2);
    }

private:
    std::mt19937 d_random;
    std::normal_distribution<float> d_normal;
};

} // namespace

TEST_CASE("zero_force divides, and gives nothing where there is no response")
{
    std::vector<gr_complex> cells(19, { 1, 2 }), response(19, { 3, -4 });
    response[5] = 0;
    response[18] = 0.01f;
    std::vector<float> gain(19);
    zero_force(cells.data(), response.data(), 19, cells.data(), gain.data(), 1e-3f);
    for (int i = 0; i < 19; i++) {
        const bool lost = i == 5 || i == 18;
        CHECK(std::abs(cells[i] - (lost ? gr_complex() : gr_complex(-0.2f, 0.4f))) <
              1e-7f);
        CHECK(gain[i] == Approx(lost ? INFINITY : 0.04));
    }
}

TEST_CASE("an even comb sees whole delays as orthogonal, and aliases at its period")
{
    const auto fmt = comb(8);
    const pilot_geometry apart(*fmt, { 0, 1, 5 }, {}),
        aliased(*fmt, { 0, 3, 8 }, { false, true });
    for (int col = 0; col < 3; col++)
        for (int row = 0; row < 3; row++)
            CHECK(std::abs(apart.pilots(0)->inverse(row, col) -
                           (row == col ? 0.125 : 0)) < 1e-12);
    CHECK(aliased.pilots(0)->rank == 2);
    CHECK(aliased.pilots(0)->strengths[0] == Approx(16));
    CHECK(aliased.pilots(0)->strengths[1] == Approx(8));
}

TEST_CASE("a loop's noise settles at that of the alpha-beta filter")
{
    const pilot_geometry geometry(*comb(8), { 0, 2 }, {});
    const double alpha = 0.3, beta = GENERATE(0.0, 0.05);
    const bool by_gradient = GENERATE(false, true);
    loop_covariance covariance(2);
    for (int symbol = 0; symbol < 300; symbol++) {
        covariance.predict();
        covariance.correct({ geometry.pilots(0), by_gradient, alpha, beta, beta == 0 });
    }
    matrix gains(2, 2);
    covariance.of_gains(8, gains);
    const double reduction = (2 * alpha * alpha + 2 * beta - 3 * alpha * beta) /
                             (alpha * (4 - 2 * alpha - beta));
    CHECK(gains(1, 1).real() == Approx(reduction));
    CHECK(std::abs(gains(0, 1)) < 1e-12);
}

TEST_CASE("the steady state hands out the steps that the Riccati recursion would compute")
{
    // The third symbol of a frame has no pilots. Frames of one symbol never repeat then.
    const std::vector<double> delays{ 0, 1.5, 4 }, powers{ 0.5, 0.3, 0.2 };
    std::vector<float> even(fft_len), sparse(fft_len);
    for (int k = 0; k < fft_len; k += 8)
        even[k] = 1;
    sparse[5] = sparse[30] = 2;
    const cell_pattern first(even, delays), second(sparse, delays);
    const cell_pattern* frame[] = { &first, &second, nullptr };
    const int order = GENERATE(1, 4), change = GENERATE(range(0, 3)),
              run = 6000 + GENERATE(range(0, 3));
    riccati_recursion settling(3, powers, { order, 0.1 }),
        plain(1, powers, { order, 0.1 });

    double worst = 0;
    for (int part = 0, row = 0; part < 2; part++) {
        for (int symbol = 0; symbol < run; symbol++, row = (row + 1) % 3) {
            if (!settling.advance(frame[row]) || !plain.advance(frame[row]))
                FAIL("the covariance was lost");
            const auto &found = settling.last(), &expected = plain.last();
            worst = std::max(
                worst, std::abs(found.updated(1, 1) / expected.updated(1, 1) - 1.0));
            if (frame[row])
                worst = std::max(
                    worst,
                    std::abs(found.kalman_gain(0, 0) / expected.kalman_gain(0, 0) - 1.0));
        }
        CHECK(settling.is_steady());
        CHECK_FALSE(plain.is_steady());
        for (riccati_recursion* each : { &settling, &plain }) {
            if (change == 0)
                each->set_model({ order, 0.2 }, 0.1);
            else if (change == 1)
                each->restart();
        }
        row = (row + (change == 2)) % 3; // a symbol is lost
    }
    CHECK(worst < 1e-4);
}

TEST_CASE("the phase loop finds a frequency, and coasts through a fade")
{
    constexpr double frequency = 0.02;
    std::mt19937 random(1);
    std::normal_distribution<double> noise;
    phase_loop loop(1e-3);
    double phase = 0, worst = 0;
    for (int symbol = 1; symbol <= 200; symbol++) {
        const double curvature = symbol > 150 && symbol < 190 ? 0.1 : 400;
        phase += loop.frequency();
        phase += loop.update(curvature * (frequency * symbol - phase) +
                                 std::sqrt(curvature) * noise(random),
                             curvature);
        worst = std::max(worst, symbol > 20 ? std::abs(frequency * symbol - phase) : 0);
    }
    CHECK(loop.frequency() == Approx(frequency).margin(1e-3));
    CHECK(worst < 0.1);
}

TEST_CASE("the phase loop learns the phase noise, and errs as the Kalman filter for it")
{
    const double step = GENERATE(1e-3, 1e-2, 1e-1), curvature = 300;
    std::mt19937 random(1);
    std::normal_distribution<double> noise;
    phase_loop loop;
    double error = 0, squares = 0;
    constexpr int symbols = 20000;
    for (int symbol = 0; symbol < symbols; symbol++) {
        error += std::sqrt(step) * noise(random) - loop.frequency();
        error -= loop.update(curvature * error + std::sqrt(curvature) * noise(random),
                             curvature);
        squares += error * error;
    }
    // The fixed point of the Riccati recursion for a random walk.
    const double least = (std::sqrt(step * step + 4 * step / curvature) - step) / 2;
    CHECK(squares / symbols == Approx(least).epsilon(0.25));
}

TEST_CASE("the Kalman filter's modes make a stationary process of unit power")
{
    const int order = GENERATE(range(1, fading_modes::max_order + 1));
    const fading_modes modes(order, GENERATE(1e-6, 0.1));
    gr_complexd power = 0, with_derivative = 0;
    for (int col = 0; col < order; col++) {
        CHECK(std::abs(modes.poles[col]) < 1);
        for (int row = 0; row < order; row++) {
            power += modes.covariance(row, col);
            with_derivative += modes.rates[row] * modes.covariance(row, col);
        }
    }
    CHECK(std::abs(power - 1.0) < 1e-12);
    CHECK(std::abs(with_derivative) < 1e-12);
}

TEST_CASE("polynomial_minimum finds the deeper of two valleys, or the end of the range")
{
    // The derivative of the quartic is 4 (f + 0.3) (f - 0.1) (f - 0.35).
    const double quartic[] = { 0, 0.042, -0.2, -0.2, 1 }, parabola[] = { 0, -2, 1 };
    CHECK(polynomial_minimum(quartic, 5, 0.5) == Approx(-0.3));
    CHECK(polynomial_minimum(parabola, 3, 0.5) == 0.5);
}

TEST_CASE("innovation_monitor tells noise from lag, with and without spare pilots")
{
    const auto fmt = comb(GENERATE(4, 32));
    const std::vector<double> delays{ 0, 1 };
    const path_basis basis(fft_len, delays);
    innovation_monitor monitor(*fmt, basis, delays);
    // The gains are 1 and 0. The estimator predicts 0.6, and halves its error.
    noise_source noise;
    std::vector<gr_complex> received(fft_len);
    double noise_var = 0, excess = 0;
    for (int symbol = 0; symbol < 3000; symbol++) {
        for (int carrier = 0; carrier < fft_len; carrier++)
            received[carrier] = fmt->pilots(0)[carrier] + noise(1e-3f);
        monitor.observe(0, received.data(), { 0.6, 0 }, { 0.8f, 0 });
        excess += monitor.excess_error(0, matrix(2, 2)) / 3000;
        noise_var += monitor.noise_var() / 3000;
    }
    CHECK(noise_var == Approx(1e-3).epsilon(0.15));
    CHECK(excess == Approx(0.04).epsilon(0.05));
}

TEST_CASE("evm_meter keeps a right noise level, raises a wrong one and follows a step")
{
    const auto fmt = comb(8);
    evm_meter meter(fmt);
    noise_source noise;
    const std::vector<float> gain(fft_len, 2);
    const auto run = [&](int symbols, float below_dc, float above_dc) {
        std::vector<gr_complex> cells(fft_len);
        for (int symbol = 0; symbol < symbols; symbol++) {
            for (int carrier = 0; carrier < fft_len; carrier++)
                cells[carrier] =
                    1.0f + noise(2 * (carrier < fft_len / 2 ? below_dc : above_dc));
            meter.measure({ 0, cells.data(), gain.data(), nullptr }, 0.01f);
        }
    };
    run(500, 0.01f, 0.01f);
    CHECK(meter.noise(0.01f) == 0.01f);
    CHECK(meter.noise(0.005f) == Approx(0.01).epsilon(0.12));
    CHECK(!meter.colour());

    run(20, 1e-4f, 1e-4f);
    CHECK(meter.noise(0) == Approx(1e-4).epsilon(0.15));

    run(1000, 0.02f, 0.06f);
    REQUIRE(meter.colour());
    CHECK(meter.noise(0.01f) * meter.colour()[3] == Approx(0.02).epsilon(0.2));
    CHECK(meter.noise(0.01f) * meter.colour()[60] == Approx(0.06).epsilon(0.2));
}
