// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimators/doppler_bank.h"
#include "estimators/gain_fit.h"
#include "support/catch.h"
#include "support/reference.h"

using namespace gr::chanest;
using namespace reference;

namespace {

constexpr int symbols = 10;
constexpr double symbol_ratio = 1.25;

//! A gain (order 0) or a derivative of it, in one symbol.
struct quantity {
    int symbol, order;
};

//! From the spectrum 1 / (1 + T₆²) of a Chebyshev filter, by numerical integration.
gr_complexd covariance(const doppler_prior& prior, quantity a, quantity b)
{
    gr_complexd sum = 0;
    double total = 0;
    for (int step = -600; step <= 600; step++) {
        const double x = step / 100.0, frequency = prior.spread * x,
                     chebyshev = ((32 * x * x - 48) * x * x + 18) * x * x - 1;
        const double density = 1 / (1 + chebyshev * chebyshev);
        gr_complexd term =
            density * turn(frequency * symbol_ratio * (a.symbol - b.symbol));
        for (int i = 0; i < a.order + b.order; i++)
            term *= gr_complexd(0, (i < a.order ? 2 : -2) * M_PI * frequency);
        sum += term;
        total += density;
    }
    return sum * (prior.power / total);
}

//! Conditions one gain on measurements, with their whole covariance matrix.
class dense_posterior
{
public:
    explicit dense_posterior(const doppler_prior& prior) : d_prior(prior) {}

    void add(quantity measured, gr_complex value, float precision)
    {
        if (precision == 0)
            return;
        d_measured.push_back(measured);
        d_values.emplace_back(value);
        column row = with(measured);
        for (size_t i = 0; i < d_matrix.size(); i++) {
            d_matrix[i].push_back(row[i]);
            row[i] = std::conj(row[i]);
        }
        row.back() += 1 / precision;
        d_matrix.push_back(row);
    }
    gr_complexd mean(quantity of) const
    {
        return dot(with(of), solve(d_matrix, d_values));
    }
    double variance(quantity of) const
    {
        return (covariance(d_prior, of, of) - dot(with(of), solve(d_matrix, with(of))))
            .real();
    }
    void check_gain(int symbol, const gain_belief& found) const
    {
        CHECK(std::abs(gr_complexd(found.gain) - mean({ symbol, 0 })) < 1e-3);
        CHECK(found.variance == Approx(variance({ symbol, 0 })).epsilon(1e-3));
    }
    void check_derivatives(int symbol, const gain_belief& found) const
    {
        CHECK(std::abs(gr_complexd(found.slope) - mean({ symbol, 1 })) < 1e-3);
        CHECK(std::abs(gr_complexd(found.curvature) - 0.5 * mean({ symbol, 2 })) < 1e-3);
    }

private:
    column with(quantity other) const
    {
        column result;
        for (const quantity measured : d_measured)
            result.push_back(covariance(d_prior, measured, other));
        return result;
    }

    doppler_prior d_prior;
    std::vector<quantity> d_measured;
    column d_values;
    square d_matrix;
};

//! Of uneven precision, with a symbol that tells nothing. Only \p gain is measured.
measurement_table random_table(int gain)
{
    gaussian random;
    measurement_table table(symbols, gain + 1);
    for (int t = 0; t < symbols; t++) {
        table.symbols[t].has_slopes = t % 2;
        table.gains[t][gain] = { random(), 0.2f * random(), t == 4 ? 0.0f : 5.0f + 3 * t,
                                 table.symbols[t].has_slopes ? 4.0f : 0.0f };
    }
    return table;
}

auto any_prior()
{
    return Catch::Generators::values<doppler_prior>(
        { { 1, 0 }, { 2, 0.01f }, { 0.5f, 0.1f } });
}

} // namespace

TEST_CASE("gain_filter's predictions and likelihood are those of the dense Gaussian")
{
    const doppler_prior prior = GENERATE(any_prior());
    const int gain = GENERATE(0, 10);
    const measurement_table table = random_table(gain);
    std::vector<doppler_prior> priors(gain, { 3, 0.2f });
    priors.push_back(prior);
    gain_filter filter(gain + 1);
    filter.reset(priors.data(), gain + 1, symbol_ratio);

    dense_posterior dense(prior);
    std::vector<gain_belief> beliefs(gain_filter::padded(gain + 1));
    for (int t = 0; t < symbols; t++) {
        CAPTURE(prior.spread, gain, t);
        filter.predict(beliefs.data());
        dense.check_gain(t, beliefs[gain]);
        dense.check_derivatives(t, beliefs[gain]);
        double cost = 0;
        const auto take = [&](quantity measured, gr_complex value, float precision) {
            const double ratio = 1 + precision * dense.variance(measured);
            cost +=
                std::log(ratio) +
                precision * std::norm(gr_complexd(value) - dense.mean(measured)) / ratio;
            dense.add(measured, value, precision);
        };
        const gain_measurement& measured = table.gains[t][gain];
        take({ t, 1 }, measured.slope, measured.slope_precision);
        take({ t, 0 }, measured.gain, measured.precision);
        CHECK(filter.update(table, t) == Approx(cost).epsilon(2e-3).margin(1e-2));
    }
}

TEST_CASE("gain_smoother leaves out a symbol's own gain, and all beyond a restart")
{
    const doppler_prior prior = GENERATE(any_prior());
    const int restart = GENERATE(0, 6), first = GENERATE(0, 3, 8);
    measurement_table table = random_table(0);
    table.symbols[restart].restarts = true;
    gain_filter filter(1);
    filter.reset(&prior, 1, symbol_ratio);
    lazy_table<gain_belief> beliefs(symbols, gain_filter::lanes);
    gain_smoother(symbols).run(filter, table, first, symbols, beliefs);

    for (int t = first; t < symbols; t++) {
        CAPTURE(prior.spread, restart, t);
        dense_posterior dense(prior);
        for (int other = 0; other < symbols; other++) {
            const gain_measurement& measured = table.gains[other][0];
            if ((other < restart) != (t < restart))
                continue;
            dense.add({ other, 1 }, measured.slope, measured.slope_precision);
            dense.add({ other, 0 }, measured.gain, other == t ? 0 : measured.precision);
        }
        dense.check_gain(t, beliefs[t][0]);
        // The derivatives do use the symbol's own gain.
        dense.add({ t, 0 }, table.gains[t][0].gain, table.gains[t][0].precision);
        dense.check_derivatives(t, beliefs[t][0]);
    }
}

TEST_CASE("doppler_bank climbs to the spread of Jakes' fading from either side")
{
    constexpr int gains = 8, length = 200, rays = 32;
    const float spread = GENERATE(0.003f, 0.015f, 0.03f, 0.12f);
    gaussian random;
    measurement_table table(length, gains);
    for (int gain = 0; gain < gains; gain++) {
        for (int t = 0; t < length; t++)
            table.gains[t][gain] = { 0.1f * random(), 0, 100, 0 };
        for (int ray = 0; ray < rays; ray++) {
            const gr_complex amplitude = random() / std::sqrt(static_cast<float>(rays));
            const double shift = spread * std::cos(std::arg(random()));
            for (int t = 0; t < length; t++)
                table.gains[t][gain].gain +=
                    amplitude * gr_complex(turn(shift * symbol_ratio * t));
        }
    }
    const std::vector<doppler_prior> priors(gains, { 1, 0 });
    doppler_bank bank(gains);
    const int stride = GENERATE(1, 2);
    for (const float start : { 0.0f, 0.5f }) {
        bank.reset(priors.data(), 0, gains, { start, symbol_ratio, 1, stride });
        for (int end = 50; end <= length; end += 50)
            bank.climb(table, end);
        CHECK(bank.spread(bank.best()) == Approx(spread).epsilon(0.2 * stride));
    }
}

TEST_CASE("fit_gains solves the normal equations")
{
    const carrier_band band(std::vector<uint8_t>(64, 1));
    const delay_basis basis = delay_basis::slepian(band, 8);
    const int size = basis.size(), spacing = GENERATE(1, 3, 7);
    gaussian random;
    std::vector<gr_complex> score(band.stride), correction(size);
    std::vector<float> information(band.stride);
    for (int k = 0; k < band.fft_len; k += spacing) {
        information[k] = 50;
        score[k] = information[k] * random();
    }

    std::vector<gain_belief> prior(size);
    square vectors, normal(size, column(size));
    column gradient;
    for (int i = 0; i < size; i++) {
        std::vector<gr_complex> unit(size), vector(band.stride);
        unit[i] = 1;
        basis.synthesize(unit.data(), vector.data());
        vectors.emplace_back(vector.begin(), vector.end());
        gradient.push_back(dot(vectors[i], column(score.begin(), score.end())));
        prior[i] = { random(), 0, 0, basis.power(i), 0, 0 };
        normal[i][i] = 1 / basis.power(i);
    }
    for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++)
            for (int k = 0; k < band.fft_len; k += spacing)
                normal[i][j] += 50.0 * std::conj(vectors[i][k]) * vectors[j][k];

    std::vector<gain_measurement> measured(size);
    const fit_quality quality =
        fit_gains(band, basis, score.data(), information.data(), 0, prior.data(),
                  correction.data(), measured.data());
    const column exact = solve(normal, gradient);
    gr_complexd lost_nats = 0;
    for (int i = 0; i < size; i++) {
        for (int j = 0; j < size; j++)
            lost_nats += std::conj(gr_complexd(correction[i]) - exact[i]) * normal[i][j] *
                         (gr_complexd(correction[j]) - exact[j]);
        // A Kalman update by the measurement arrives at the same estimate.
        const float share = 1 / (1 + 1 / (measured[i].precision * prior[i].variance));
        CHECK(std::abs(share * (measured[i].gain - prior[i].gain) - correction[i]) <
              1e-4);
    }
    CAPTURE(spacing);
    CHECK(lost_nats.real() < (spacing == 1 ? 1e-4 : 0.1) * size);
    CHECK(quality.information == Approx(50 * std::ceil(64.0 / spacing) / 64));
}
