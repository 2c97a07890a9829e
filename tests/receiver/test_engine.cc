// SPDX-License-Identifier: GPL-3.0-or-later
// The engine's estimator, detector and learner, against dense solutions and closed forms.
#include "receiver/burst_stages.h"
#include "receiver/model_learner.h"
#include "support/catch.h"
#include "support/three_paths.h"

#include <algorithm>
#include <string>
#include <vector>

using namespace gr::chanest;
using namespace reference;
using namespace three_paths;

namespace {

constexpr int carriers = end_carrier - first_carrier;
const float half = std::sqrt(0.5f);
const alphabet
    qpsk({ { -half, -half }, { -half, half }, { half, -half }, { half, half } });

//! QPSK with a pilot on every so many carriers, through three equal paths that fade by
//! Jakes' model. The channel is constant within a symbol.
struct test_link : plan_source {
    test_link(int symbols, int pilot_spacing, double doppler, float noise)
        : known(fft_len), unknown(fft_len), sent(symbols, column(fft_len)),
          response(sent), received(sent)
    {
        constexpr int rays = 16;
        for (int k = first_carrier; k < end_carrier; k++) {
            unknown[k] = k % pilot_spacing != 0;
            known[k] = unknown[k] ? 0 : 1;
        }
        for (const double delay : path_delays) {
            const double first_angle = std::arg(random());
            for (int ray = 0; ray < rays; ray++) {
                const gr_complexd gain = std::polar(
                    1 / std::sqrt(rays * path_delays.size()), 1.0 * std::arg(random()));
                const double shift =
                    doppler * std::cos(first_angle + M_PI * ray / rays * 2);
                for (int t = 0; t < symbols; t++)
                    for (int k = first_carrier; k < end_carrier; k++)
                        response[t][k] +=
                            gain * turn(shift * symbol_ratio * t) * steer(k, delay);
            }
        }
        for (int t = 0; t < symbols; t++) {
            for (int k = first_carrier; k < end_carrier; k++) {
                const gr_complex draw = random();
                sent[t][k] =
                    unknown[k] ? qpsk.points()[2 * (draw.real() > 0) + (draw.imag() > 0)]
                               : known[k];
                received[t][k] = response[t][k] * sent[t][k] +
                                 gr_complexd(std::sqrt(noise) * random());
            }
        }
    }

    symbol_plan plan(int) const override
    {
        return { known.data(), unknown.data(), &qpsk };
    }
    int symbols() const { return static_cast<int>(sent.size()); }

    //! Gives the engine the symbols, and a model with the true paths.
    void load(iterative_receiver& engine, float doppler, float noise) const
    {
        tell(engine.model(), doppler, noise);
        engine.clear(symbols());
        for (int t = 0; t < symbols(); t++)
            std::copy(received[t].begin(), received[t].end(), engine.received(t));
    }

    gaussian random;
    std::vector<gr_complex> known;
    std::vector<uint8_t> unknown;
    square sent, response, received;
};

struct cell_errors {
    double symbol_error_rate = 0;
    double known_channel_rate = 0; //!< the closed form, for the same channel
    double over_variance = 0;      //!< the mean of squared error times precision
};

cell_errors
judge(const test_link& air, const iterative_receiver& engine, int first, float noise)
{
    cell_errors found;
    const soft_symbols out = engine.symbols(air.symbols());
    const double share = 1.0 / ((air.symbols() - first) *
                                std::count(air.unknown.begin(), air.unknown.end(), 1));
    for (int t = first; t < air.symbols(); t++) {
        for (int k = first_carrier; k < end_carrier; k++) {
            if (!air.unknown[k])
                continue;
            const gr_complexd cell = out.cells[t * fft_len + k], sent = air.sent[t][k];
            const double per_axis =
                0.5 * std::erfc(std::abs(air.response[t][k]) / std::sqrt(2 * noise));
            found.symbol_error_rate +=
                share * (cell.real() * sent.real() < 0 || cell.imag() * sent.imag() < 0);
            found.known_channel_rate += share * per_axis * (2 - per_axis);
            found.over_variance +=
                share * std::norm(cell - sent) * out.precision[t * fft_len + k];
        }
    }
    return found;
}

const stage& named(const std::string& name)
{
    return *std::find_if(burst_stages.begin(), burst_stages.end(),
                         [&](const stage& row) { return name == row.name; });
}

std::string stages_for(burst_findings found, double effort_limit = 0)
{
    effort_budget budget(effort_limit, 1);
    budget.spend(1);
    stage_rule rule;
    rule.restart();
    std::string names;
    while (const stage* row = rule.next(found, budget)) {
        names += std::string(row->name) + ' ';
        found.period = row->period ? row->period : found.period;
    }
    return names;
}

} // namespace

TEST_CASE("one symbol's pilots give the dense LMMSE estimate")
{
    const float noise = GENERATE(0.3f, 0.01f);
    const int spacing = GENERATE(1, 4);
    const test_link air(1, spacing, 0, noise);
    iterative_receiver engine(band(), { 1, 1, symbol_ratio });
    air.load(engine, 1e-4f, noise);
    engine.measure_pilots(air, 0, 1);

    const auto covariance = [](int k, int l) {
        gr_complexd sum = 0;
        for (const double delay : path_delays)
            sum += steer(k - l, delay) / static_cast<double>(path_delays.size());
        return sum;
    };
    std::vector<int> pilots;
    for (int k = first_carrier; k < end_carrier; k++)
        if (!air.unknown[k])
            pilots.push_back(k);
    square among;
    column observed;
    for (const int k : pilots) {
        observed.push_back(air.received[0][k]);
        among.emplace_back();
        for (const int l : pilots)
            among.back().push_back(covariance(k, l) + (k == l ? noise : 0.0));
    }
    const column weights = solve(among, observed);
    double distance = 0;
    for (int k = first_carrier; k < end_carrier; k++) {
        gr_complexd estimate = 0;
        for (size_t i = 0; i < pilots.size(); i++)
            estimate += covariance(k, pilots[i]) * weights[i];
        distance += std::norm(estimate - gr_complexd(engine.response(0)[k])) / carriers;
    }
    // Far less than the estimate's own error.
    CHECK(distance < 0.05 * noise * path_delays.size() / pilots.size());
}

TEST_CASE("with the true channel held, the detector errs as the closed form says")
{
    constexpr float noise = 0.1f;
    const test_link air(600, 8, 0, noise);
    iterative_receiver engine(band(), { 1, air.symbols(), symbol_ratio });
    air.load(engine, 0, noise);
    std::vector<gr_complex> truth(engine.model().band.stride);
    std::copy(air.response[0].begin(), air.response[0].end(), truth.begin());
    const float no_error = 0;
    engine.hold(truth.data(), &no_error);
    engine.start_tracking({ named("still"), 0, air.symbols() });
    test_link plans = air;
    for (int t = 0; t < air.symbols(); t++)
        engine.track(plans, t);

    const cell_errors found = judge(air, engine, 0, noise);
    CHECK(found.symbol_error_rate == Approx(found.known_channel_rate).epsilon(0.1));
    CHECK(found.over_variance == Approx(1).margin(0.1));
}

TEST_CASE("every period of the filter comes near the known channel, and says how near")
{
    constexpr float noise = 0.03f;
    const auto [name, doppler] = GENERATE(
        table<std::string, float>({ { "tracked", 0.005f }, { "fast", 0.005f } }));
    const stage& how = named(name);
    test_link air(800, 4, doppler, noise);
    iterative_receiver engine(band(), { 1, air.symbols(), symbol_ratio });
    air.load(engine, doppler, noise);
    stage unlocked = how;
    unlocked.common_phase = stage::phase::none;
    engine.start_tracking({ unlocked, 0, air.symbols() });
    for (int t = 0; t < air.symbols(); t++)
        engine.track(air, t);
    engine.smooth(0, air.symbols());
    engine.refine(air, 0, air.symbols(), how.effort, true);

    constexpr int settled = 40;
    const cell_errors found = judge(air, engine, settled, noise);
    CAPTURE(name);
    CHECK(found.symbol_error_rate == Approx(found.known_channel_rate).epsilon(0.15));
    CHECK(found.over_variance == Approx(1).margin(0.15));
}

TEST_CASE("the learner finds the noise, the paths and the Doppler from a wrong start")
{
    constexpr float noise = 0.01f;
    const float doppler = GENERATE(0.01f, 0.03f);
    const test_link air(300, 2, doppler, noise);
    iterative_receiver engine(band(), { 1, air.symbols(), symbol_ratio });
    model_learner learner(engine, cp_len, symbol_ratio);
    air.load(engine, 0.1f, 3 * noise);
    channel_model& model = engine.model();
    model.basis = delay_basis::slepian(model.band, cp_len);
    model.basis.assign(model.basis, model.basis.size(), cp_len / 2.0);
    for (int round = 0; round < 3; round++) {
        engine.clear(air.symbols());
        engine.measure_pilots(air, 0, air.symbols());
        engine.smooth(0, air.symbols());
        engine.refine(air, 0, air.symbols(), depth::quick, true);
        learner.clear();
        learner.learn_noise(0, air.symbols());
        model.doppler = learner.find_doppler(air.symbols());
        learner.add_responses(0, air.symbols(), air.symbols());
        learner.learn_basis(1);
    }
    CHECK(model.typical_noise(0) == Approx(noise).epsilon(0.15));
    CHECK(model.basis.count_above(noise) == static_cast<int>(path_delays.size()));
    for (const double delay : path_delays) {
        std::vector<gr_complex> path(model.band.stride), gains(model.basis.size());
        for (int k = 0; k < carriers; k++)
            path[k] = steer(k, delay);
        model.basis.project(path.data(), gains.data());
        const column inside(gains.begin(), gains.end());
        CHECK(dot(inside, inside).real() == Approx(carriers).epsilon(0.002));
    }
    CHECK(model.doppler == Approx(1.1 * doppler).epsilon(0.25));
}

TEST_CASE("the rule takes the stages that may help, and ends")
{
    burst_findings found{ 50, true, 100 };
    found.errors = 1;
    CHECK(stages_for(found) ==
          "still tracked retracked fast smoothed turbo turbo textbook ");
    CHECK(stages_for(found, 1e-6) == "still tracked textbook ");
    found.doppler = 0.05f;
    CHECK(stages_for(found, 1e-6) == "fast textbook ");
    found.errors = 100;
    CHECK(stages_for(found) == "fast turbo turbo textbook ");
    found.chance = 0.01f;
    CHECK(stages_for(found) == "textbook ");
    found.snr = 3;
    CHECK(stages_for(found).empty());
}
