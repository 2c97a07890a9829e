// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/basis_learner.h"
#include "model/noise_learner.h"
#include "support/catch.h"
#include "support/reference.h"

using namespace gr::chanest;
using namespace reference;

namespace {

constexpr int fft_len = 64, cp_len = 16;

carrier_band wifi_band()
{
    std::vector<uint8_t> used(fft_len);
    for (int k = -26; k <= 26; k++)
        used[k + fft_len / 2] = k != 0;
    return carrier_band(used);
}

const carrier_band band = wifi_band();

std::vector<gr_complex> path(double delay)
{
    std::vector<gr_complex> response(band.stride);
    for (int k = 0; k < band.subband_len; k++)
        response[k] = band.is_spanned(k) ? turn(-delay * k / fft_len) : 0;
    return response;
}

//! The share of a path's energy that the basis cannot express.
double left_out(const delay_basis& basis, double delay)
{
    std::vector<gr_complex> gains(basis.size()), fitted(band.stride),
        response = path(delay);
    basis.project(response.data(), gains.data());
    basis.synthesize(gains.data(), fitted.data());
    double sum = 0;
    for (int k = 0; k < band.subband_len; k++)
        sum += std::norm(response[k] - fitted[k]);
    return sum / band.carriers;
}

//! Two fading paths of powers 1 and 0.1, measured at 20 dB.
void add_estimates(basis_learner& learner, double first, double second, gaussian& random)
{
    const auto strong = path(first), weak = path(second);
    for (int count = 0; count < 500; count++) {
        const gr_complex a = random(), b = std::sqrt(0.1f) * random();
        std::vector<gr_complex> estimate(band.stride);
        for (int k = 0; k < band.subband_len; k++)
            if (band.is_spanned(k))
                estimate[k] = a * strong[k] + b * weak[k] + 0.1f * random();
        learner.add(estimate.data(), 100);
    }
}

template <typename Variance>
void add_residuals(noise_learner& learner, Variance variance, gaussian& random)
{
    for (int symbol = 0; symbol < 200; symbol++) {
        std::vector<float> found(fft_len), weight(band.active.begin(), band.active.end());
        for (int k = 0; k < fft_len; k++)
            found[k] = weight[k] * variance(k) * std::norm(random());
        learner.add(found.data(), weight.data(), 1);
    }
}

} // namespace

TEST_CASE("the Slepian basis is orthonormal, and has the covariance of a uniform profile")
{
    const double width = GENERATE(2.0, 8.0, 19.0);
    const delay_basis basis = delay_basis::slepian(band, width);
    square vectors;
    for (int i = 0; i < basis.size(); i++) {
        std::vector<gr_complex> unit(basis.size()), vector(band.stride);
        unit[i] = 1;
        basis.synthesize(unit.data(), vector.data());
        vectors.emplace_back(vector.begin(), vector.end());
        for (int j = 0; j <= i; j++)
            CHECK(std::abs(dot(vectors[j], vectors[i]) - (i == j ? 1.0 : 0.0)) < 1e-4);
    }
    for (int distance = 0; distance < 20; distance++) {
        gr_complexd covariance = 0;
        for (int i = 0; i < basis.size(); i++)
            covariance += std::conj(vectors[i][3]) * vectors[i][3 + distance] *
                          static_cast<double>(basis.power(i));
        // The basis samples the profile at a dozen delays or more, with both of its ends.
        const double angle = M_PI * width * distance / fft_len + 1e-9;
        CHECK(std::abs(covariance - std::sin(angle) / angle) < 0.1);
    }
}

TEST_CASE("a delayed basis holds the paths of its span, and no others")
{
    const delay_basis centred = delay_basis::slepian(band, 8);
    delay_basis basis(band);
    CHECK(left_out(basis, 31.3) < 1e-10);
    basis.assign(centred, centred.size(), 10);
    for (const double delay : { 6.0, 7.7, 10.0, 13.2, 14.0 })
        CHECK(left_out(basis, delay) < 1e-6);
    for (const double delay : { -10.0, 25.0 })
        CHECK(left_out(basis, delay) > 0.7);
}

TEST_CASE("basis_learner finds as many vectors as there are paths, with their powers")
{
    gaussian random;
    channel_model model(band, 1);
    basis_learner learner(band, cp_len);
    add_estimates(learner, 1.5, 12.3, random);
    learner.mark();
    add_estimates(learner, 7, 9, random);
    learner.undo();
    learner.write(model, 0.01f);
    REQUIRE(model.basis.size() == 2);
    CHECK(model.basis.power(0) / band.carriers == Approx(1).epsilon(0.15));
    CHECK(model.basis.power(1) / band.carriers == Approx(0.1).epsilon(0.15));
    CHECK(left_out(model.basis, 1.5) < 1e-4);
    CHECK(left_out(model.basis, 12.3) < 1e-3);
    CHECK(model.floor < 1e-3);
}

TEST_CASE("basis_learner sees a path beyond the prefix once it is widened")
{
    gaussian random;
    channel_model model(band, 1);
    basis_learner learner(band, cp_len);
    add_estimates(learner, 2, 35, random);
    learner.write(model, 0.01f);
    CHECK(left_out(model.basis, 35) > 0.7);
    learner.widen(model.basis);
    add_estimates(learner, 2, 35, random);
    learner.write(model, 0.01f);
    CHECK(model.basis.size() == 2);
    CHECK(left_out(model.basis, 35) < 1e-3);
}

TEST_CASE("noise_learner tells a tone and a neighbour from white noise")
{
    const auto variance = [](int k) { return k == 20 ? 1 : k > 48 ? 0.08f : 0.01f; };
    gaussian random;
    channel_model model(band, 1);
    model.set_white_noise(0, 0.02f);
    noise_learner learner(fft_len);
    add_residuals(learner, variance, random);
    learner.write(model, 0);
    CHECK(model.typical_noise(0) == Approx(0.01).epsilon(0.04));
    for (int k = band.first; k < band.end; k++)
        if (band.active[k])
            CHECK(model.noise(0)[k] == Approx(variance(k)).epsilon(0.25));
}

TEST_CASE("noise_learner drops a past that the present contradicts")
{
    gaussian random;
    channel_model model(band, 1);
    model.set_white_noise(0, 0.01f);
    noise_learner learner(fft_len);
    for (const float level : { 0.01f, 0.01f, 0.1f }) {
        const float before = model.typical_noise(0);
        add_residuals(
            learner, [level](int) { return level; }, random);
        CHECK(learner.write(model, 0) == Approx(level / before).epsilon(0.05));
        CHECK(model.typical_noise(0) == Approx(level).epsilon(0.04));
        learner.keep_present(1);
    }
}
