// SPDX-License-Identifier: GPL-3.0-or-later
// Several ports in the engine, against dense solutions and against the true channel.
#include "receiver/auto_receiver.h"
#include "receiver/burst_stages.h"
#include "support/catch.h"
#include "support/three_paths.h"

#include <gnuradio/digital/constellation.h>

#include <algorithm>

using namespace gr::chanest;
using namespace reference;
using namespace three_paths;
using pairing = frame_format::pairing;

namespace {

constexpr int rows = 24, antennas = 2, settling = 3 * rows;

std::vector<gr_complex> qam16()
{
    std::vector<gr_complex> points;
    for (const float real : { -3, -1, 3, 1 })
        for (const float imag : { -3, -1, 3, 1 })
            points.push_back(gr_complex(real, imag) / std::sqrt(10.0f));
    return points;
}

//! Every third symbol has only pilots, of all ports in each cell if they \p overlap.
frame_format::sptr make_format(int ports, pairing alamouti, bool overlap = false)
{
    gaussian random;
    std::vector<gr_complex> pilots(ports * rows * fft_len);
    std::vector<uint8_t> cells(rows * fft_len);
    for (int row = 0; row < rows; row++) {
        for (int k = first_carrier; k < end_carrier; k++) {
            cells[row * fft_len + k] = row % 3 != 0;
            for (int port = 0; port < ports && row % 3 == 0; port++)
                if (overlap || k % ports == port)
                    pilots[(port * rows + row) * fft_len + k] =
                        std::polar(1.0f, std::arg(random()));
        }
    }
    const auto points = gr::digital::constellation_calcdist::make(
        qam16(), {}, 1, 1, gr::digital::constellation::NO_NORMALIZATION);
    return frame_format::make_general(fft_len, { cp_len }, pilots, cells, { { points } },
                                      { ports, ports, alamouti });
}

//! Jakes fading on every link, sample by sample. Tables are [symbol][row × carrier].
struct mimo_link {
    mimo_link(frame_format::sptr format, int count, double doppler)
        : fmt(std::move(format)), symbols(count), ports(fmt->ports()),
          data(count, column(fmt->layers() * fft_len)),
          sent(count, column(ports * fft_len)),
          response(count, column(antennas * ports * fft_len)), slope(response),
          clean(count, column(antennas * fft_len)), noise(clean)
    {
        std::mt19937 draw;
        for (int t = 0; t < symbols; t++) {
            for (gr_complexd& value : data[t])
                value = qam16()[draw() % 16];
            for (gr_complexd& value : noise[t])
                value = random();
        }
        for (int t = 0; t < symbols; t++)
            place(t);
        for (int link = 0; link < antennas * ports; link++)
            for (const double delay : path_delays)
                add_path(link, delay, doppler);
    }

    bool is_data(int t, int k) const { return fmt->data(t % rows)[k]; }

    void place(int t)
    {
        std::copy_n(fmt->pilots(t % rows), ports * fft_len, sent[t].begin());
        for (int k = first_carrier; k < end_carrier && t % 3 != 0; k++) {
            for (int layer = 0; layer < fmt->layers(); layer++)
                sent[t][layer * fft_len + k] = data[t][layer * fft_len + k];
            if (fmt->alamouti() == pairing::frequency)
                sent[t][fft_len + k] =
                    k % 2 ? std::conj(data[t][k - 1]) : -std::conj(data[t][k + 1]);
            if (fmt->alamouti() == pairing::time)
                sent[t][fft_len + k] =
                    t % 3 == 2 ? std::conj(data[t - 1][k]) : -std::conj(data[t + 1][k]);
        }
    }

    void add_path(int link, double delay, double doppler)
    {
        constexpr int rays = 16;
        column gains(rays), roots(fft_len), steering(fft_len);
        for (gr_complexd& gain : gains)
            gain = std::polar(1 / std::sqrt(rays * path_delays.size()),
                              1.0 * std::arg(random()));
        for (int k = 0; k < fft_len; k++) {
            roots[k] = steer(k, -1);
            steering[k] = steer(k, delay);
        }
        const double first_angle = std::arg(random());
        column steps(rays), symbol_steps(rays);
        for (int ray = 0; ray < rays; ray++) {
            const double shift = doppler * std::cos(first_angle + 2 * M_PI * ray / rays);
            steps[ray] = turn(shift / fft_len);
            symbol_steps[ray] = turn(shift * cp_len / fft_len);
        }
        for (int t = 0; t < symbols; t++) {
            gr_complexd mean = 0, tilt = 0;
            for (int n = 0; n < fft_len; n++) {
                gr_complexd gain = 0, sample = 0;
                for (int ray = 0; ray < rays; ray++)
                    gain += gains[ray] *= n ? steps[ray] : steps[ray] * symbol_steps[ray];
                gain /= fft_len;
                mean += gain;
                tilt += gain * (12 * (n - (fft_len - 1) / 2.0) / fft_len);
                for (int k = first_carrier; k < end_carrier; k++)
                    sample += sent[t][link % ports * fft_len + k] * steering[k] *
                              roots[k * n % fft_len];
                for (int k = 0; k < fft_len; k++)
                    clean[t][link / ports * fft_len + k] +=
                        gain * sample * std::conj(roots[k * n % fft_len]);
            }
            for (int k = first_carrier; k < end_carrier; k++) {
                response[t][link * fft_len + k] += mean * steering[k];
                slope[t][link * fft_len + k] += tilt * steering[k];
            }
        }
    }

    gr_complex received(int t, int index, double variance) const
    {
        return gr_complex(clean[t][index] + std::sqrt(variance) * noise[t][index]);
    }

    const frame_format::sptr fmt;
    const int symbols, ports;
    gaussian random;
    square data, sent, response, slope, clean, noise;
};

struct detection {
    explicit detection(const mimo_link& air)
        : cells(air.symbols * air.data[0].size()), variance(cells.size())
    {
    }

    void take(int first, const gr_complex* from, const float* precision, int count)
    {
        std::copy_n(from, count, &cells[first]);
        std::transform(precision, precision + count, &variance[first],
                       [](float p) { return 1 / p; });
    }

    std::vector<gr_complex> cells;
    std::vector<float> variance;
};

struct score {
    double symbol_error_rate = 0, error_over_variance = 0;
};

score judge(const mimo_link& air, const detection& found)
{
    const auto level = [](double x) {
        return std::clamp(std::floor(x * std::sqrt(2.5)), -2.0, 1.0);
    };
    score sums;
    double count = 0;
    const int width = air.data[0].size();
    for (int t = settling; t < air.symbols; t++) {
        for (int i = 0; i < width; i++) {
            if (!air.is_data(t, i % fft_len))
                continue;
            const gr_complexd cell = found.cells[t * width + i], sent = air.data[t][i];
            sums.symbol_error_rate += level(cell.real()) != level(sent.real()) ||
                                      level(cell.imag()) != level(sent.imag());
            sums.error_over_variance +=
                std::norm(cell - sent) / found.variance[t * width + i];
            count++;
        }
    }
    return { sums.symbol_error_rate / count, sums.error_over_variance / count };
}

//! The baseline: the engine's own detector, told the true channel and noise.
detection detect_with_truth(const mimo_link& air, double noise, int ici_rounds = 4)
{
    const frame_plans plans(air.fmt);
    const int ports = air.ports, width = air.data[0].size();
    ep_equalizer equalizer(fft_len, antennas, ports, fft_len);
    std::vector<std::vector<gr_complex>> storage(
        air.symbols, std::vector<gr_complex>(port_likelihood::size(ports, fft_len)));
    const auto likelihood = [&](int t) {
        return ports > 1 ? port_likelihood(storage[t].data(), ports, fft_len)
                         : port_likelihood();
    };
    const std::vector<float> weights(antennas * fft_len, 1 / noise);
    std::vector<gr_complex> received(antennas * fft_len), cells(width);
    std::vector<float> precision(width);
    detection found(air);
    for (int pass = 0; pass < 2; pass++) { // the second knows every Alamouti partner
        for (int t = 0; t < air.symbols; t++) {
            const symbol_plan plan = plans.plan(t % rows);
            const int other = t + plan.partner_symbol;
            const partner_symbol partner{ plans.plan(other % rows), likelihood(other) };
            const std::vector<gr_complex> response(air.response[t].begin(),
                                                   air.response[t].end()),
                slope(air.slope[t].begin(), air.slope[t].end());
            for (int i = 0; i < antennas * fft_len; i++)
                received[i] = air.received(t, i, noise);
            equalizer.load({ received.data(), antennas, fft_len },
                           { response.data(), slope.data(), nullptr, weights.data() },
                           { cells.data(), precision.data() }, likelihood(t),
                           other != t ? &partner : nullptr);
            equalizer.combine(plan);
            equalizer.decide(plan);
            for (int round = 0; round < ici_rounds; round++) {
                equalizer.update_residual();
                equalizer.cancel(plan, plan.census);
            }
            found.take(t * width, equalizer.cells(), equalizer.precision(), width);
        }
    }
    return found;
}

detection detect_unaided(const mimo_link& air, double noise)
{
    auto_receiver::config settings;
    settings.antennas = antennas;
    auto_receiver receiver(air.fmt, settings);
    std::vector<gr_complex> received[antennas],
        response(air.symbols * air.ports * fft_len);
    for (int t = 0; t < air.symbols; t++)
        for (int i = 0; i < antennas * fft_len; i++)
            received[i / fft_len].push_back(air.received(t, i, noise));
    const std::vector<uint8_t> usable(air.symbols, 1);
    detection found(air);
    const detector_window all{ 0,
                               air.symbols,
                               received[0].data(),
                               usable.data(),
                               found.cells.data(),
                               found.variance.data(),
                               response.data(),
                               { received[1].data() } };
    for (int first = 0, count = 0; first < air.symbols; first += count) {
        count = std::min(receiver.window_len_from(first % rows), air.symbols - first);
        receiver.detect(part_of(all, *air.fmt, first, count));
    }
    return found;
}

//! Gives the engine the symbols, turning by \p frequency cycles each, and the true paths.
void load(iterative_receiver& engine,
          const mimo_link& air,
          double doppler,
          double noise,
          double frequency = 0)
{
    channel_model& model = engine.model();
    tell(model, doppler, noise);
    engine.clear(air.symbols);
    for (int t = 0; t < air.symbols; t++)
        for (int i = 0; i < antennas * fft_len; i++)
            engine.received(t)[i / fft_len * model.band.stride + i % fft_len] =
                air.received(t, i, noise) * gr_complex(turn(frequency * t));
}

double from_db(double decibels) { return std::pow(10, decibels / 10); }

} // namespace

TEST_CASE(
    "Gaussian layers beside a foreign pilot are separated as by the dense LMMSE detector")
{
    constexpr int ports = 4, layers = 3, count = 11;
    gaussian random;
    const auto draw = [&](int size) {
        std::vector<gr_complex> values(size);
        std::generate(values.begin(), values.end(), std::ref(random));
        return values;
    };
    const auto response = draw(max_antennas * ports * count),
               received = draw(max_antennas * count);
    auto known = draw(ports * count), storage = draw(port_likelihood::size(ports, count));
    std::fill_n(known.begin(), layers * count, 0);
    constexpr float noise = 0.1f;
    const std::vector<float> weights(max_antennas * count, 1 / noise);
    const std::vector<uint8_t> unknown(count, 1);
    const alphabet values = alphabet::gaussian(1);
    const symbol_plan plan{ known.data(), unknown.data(), &values, 1,
                            nullptr,      nullptr,        ports,   layers };
    std::vector<gr_complex> cells(layers * count);
    std::vector<float> precision(cells.size());
    ep_equalizer equalizer(count, max_antennas, ports, count);
    equalizer.load({ received.data(), max_antennas, count },
                   { response.data(), nullptr, nullptr, weights.data() },
                   { cells.data(), precision.data() }, { storage.data(), ports, count },
                   nullptr);
    equalizer.combine(plan);
    equalizer.decide(plan);

    for (int k = 0; k < count; k++) {
        square steering(ports), normal(layers, column(layers));
        column left, matched;
        for (int link = 0; link < max_antennas * ports; link++)
            steering[link % ports].push_back(response[link * count + k]);
        for (int antenna = 0; antenna < max_antennas; antenna++)
            left.push_back(gr_complexd(received[antenna * count + k]) -
                           steering[layers][antenna] *
                               gr_complexd(known[layers * count + k]));
        for (int p = 0; p < layers; p++) {
            matched.push_back(dot(steering[p], left) / double{ noise });
            for (int q = 0; q < layers; q++)
                normal[p][q] = dot(steering[p], steering[q]) / double{ noise } +
                               (p == q ? 1.0 : 0.0);
        }
        const column mean = solve(normal, matched);
        for (int p = 0; p < layers; p++) {
            column unit(layers);
            unit[p] = 1;
            const column covariance = solve(normal, unit);
            const double variance = covariance[p].real();
            CHECK(std::abs(gr_complexd(equalizer.cells()[p * count + k]) -
                           mean[p] / (1 - variance)) < 1e-3);
            CHECK(equalizer.precision()[p * count + k] ==
                  Approx(1 / variance - 1).epsilon(1e-3));
            CHECK(std::abs(gr_complexd(equalizer.mean()[p * count + k]) - mean[p]) <
                  1e-3);
            for (int q = 0; q < layers; q++)
                CHECK(std::abs(gr_complexd(equalizer.covariance()(q, p, k)) -
                               covariance[q]) < 1e-4);
        }
    }
}

TEST_CASE("pilots of two ports in the same cells give the dense joint LMMSE estimate")
{
    const double noise = GENERATE(0.3, 0.01);
    const mimo_link air(make_format(2, pairing::none, true), 1, 0);
    iterative_receiver engine(band(), { antennas, 1, symbol_ratio, 1, 2, 2 });
    load(engine, air, 1e-4, noise);
    engine.measure_pilots(stream_plans(air.fmt), 0, 1);

    const int paths = path_delays.size(), unknowns = 2 * paths;
    square seen(unknowns), normal(unknowns, column(unknowns));
    column observed, matched;
    for (int k = first_carrier; k < end_carrier; k++) {
        observed.push_back(air.received(0, k, noise));
        for (int i = 0; i < unknowns; i++)
            seen[i].push_back(air.sent[0][i / paths * fft_len + k] *
                              steer(k, path_delays[i % paths]));
    }
    for (int i = 0; i < unknowns; i++) {
        matched.push_back(dot(seen[i], observed));
        for (int j = 0; j < unknowns; j++)
            normal[i][j] = dot(seen[i], seen[j]) + (i == j ? noise * paths : 0.0);
    }
    const column gains = solve(normal, matched);
    double distance = 0;
    for (int port = 0; port < 2; port++) {
        for (int k = first_carrier; k < end_carrier; k++) {
            gr_complexd miss = engine.response(0)[port * engine.model().band.stride + k];
            for (int path = 0; path < paths; path++)
                miss -= gains[port * paths + path] * steer(k, path_delays[path]);
            distance += std::norm(miss);
        }
    }
    CHECK(distance < 0.05 * noise * unknowns); // far less than the estimate's own error
}

TEST_CASE("with the true channel, cancelling the ICI reaches the closed form without any")
{
    const auto [ports, alamouti, snr_db] =
        GENERATE(table<int, pairing, double>({ { 1, pairing::none, 18 },
                                               { 2, pairing::time, 13 },
                                               { 2, pairing::frequency, 13 } }));
    const double noise = from_db(-snr_db);
    const mimo_link air(make_format(ports, alamouti), 40 * rows, ports > 1 ? 0.05 : 0.1);
    double expected = 0, count = 0;
    for (int t = settling; t < air.symbols; t++) {
        for (int k = first_carrier; k < end_carrier && t % 3 != 0; k++, count++) {
            double gain = 0;
            for (int link = 0; link < antennas * ports; link++)
                gain += std::norm(air.response[t][link * fft_len + k]);
            const double per_axis = 0.75 * std::erfc(std::sqrt(gain / noise / 10));
            expected += per_axis * (2 - per_axis);
        }
    }
    CAPTURE(ports, alamouti);
    // The change of the channel within an Alamouti pair costs a little.
    CHECK(judge(air, detect_with_truth(air, noise)).symbol_error_rate ==
          Approx(expected / count).epsilon(0.3));
}

TEST_CASE("at a Doppler of 0.05, two ports are detected within 1 dB of the true channel")
{
    const auto [alamouti, overlap, snr_db] =
        GENERATE(table<pairing, bool, double>({ { pairing::none, false, 15 },
                                                { pairing::none, true, 25 },
                                                { pairing::frequency, false, 13 },
                                                { pairing::time, false, 13 } }));
    const mimo_link air(make_format(2, alamouti, overlap), 60 * rows, 0.05);
    const score told = judge(air, detect_with_truth(air, from_db(-snr_db))),
                unaided = judge(air, detect_unaided(air, from_db(-snr_db - 1)));
    CAPTURE(alamouti, snr_db);
    CHECK(unaided.symbol_error_rate < told.symbol_error_rate);
    CHECK(unaided.error_over_variance == Approx(1).margin(0.25));
}

TEST_CASE("the stages of a packet follow two ports, and their common phase")
{
    const stage& how = burst_stages[GENERATE(0, 1, 3)];
    const auto [alamouti, snr_db] = GENERATE(
        table<pairing, double>({ { pairing::none, 22 }, { pairing::time, 13 } }));
    const double doppler = how.period ? 0.004 : 0, noise = from_db(-snr_db - 1.5);
    const mimo_link air(make_format(2, alamouti), 40 * rows, doppler);
    iterative_receiver engine(
        band(), { antennas, air.symbols, symbol_ratio, 1, 2, air.fmt->layers() });
    load(engine, air, doppler, noise, 0.003);
    const int stride = engine.model().band.stride, links = engine.model().links();
    std::vector<gr_complex> truth(links * stride);
    for (int link = 0; link < links; link++)
        std::copy_n(&air.response[0][link * fft_len], fft_len, &truth[link * stride]);
    if (how.period == 0) // a baseline, since this stage takes its estimate from outside
        engine.hold(truth.data(), std::vector<float>(links).data());
    stream_plans plans(air.fmt);
    engine.start_tracking({ how, 0, air.symbols, 1, 1e-3 });
    for (int t = 0; t < air.symbols; t++)
        engine.track(plans, t);

    detection found(air);
    const soft_symbols out = engine.symbols(air.symbols);
    found.take(0, out.cells, out.precision, found.cells.size());
    const score tracked = judge(air, found),
                told = judge(air, detect_with_truth(air, from_db(-snr_db), 0));
    CAPTURE(how.name, alamouti);
    CHECK(tracked.symbol_error_rate <= told.symbol_error_rate);
    CHECK(tracked.error_over_variance == Approx(1).margin(0.3));
}
