// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet/burst_tracker.h"

#include "ofdm/path_basis.h"
#include "ofdm/simd.h"
#include "ofdm/vector_ops.h"

#include <cmath>
#include <utility>

namespace gr::chanest {
namespace {

constexpr double doppler_ladder[] = {
    0.0005, 0.002, 0.006, 0.015, 0.035, 0.07, 0.12, 0.19
};
//! Up to this Doppler, a turn of all carriers together is the oscillator's doing.
constexpr double phase_lock_limit = 0.01;
constexpr float least_noise = 2e-5f;

struct score_sums {
    float weight, doubt, error, strength, turn;
};

/*
 * The gradient of the log likelihood with respect to each carrier's response, carried
 * back from the present response to the prior one, and each carrier's weight.
 */
CHANEST_KERNEL score_sums find_score(const ep_equalizer& symbol,
                                     const float* h,
                                     const float* prior,
                                     const float* active,
                                     int count,
                                     float* score,
                                     float* weights)
{
    const float *m = as_floats(symbol.mean()), *r = as_floats(symbol.residual());
    const float* v = symbol.variance();
    float weight = 0, doubt = 0, error = 0, strength = 0, turn = 0;
#pragma omp simd reduction(+ : weight, doubt, error, strength, turn)
    for (int k = 0; k < count; k++) {
        const int i = 2 * k, q = i + 1;
        const float w = m[i] * m[i] + m[q] * m[q], power = h[i] * h[i] + h[q] * h[q];
        const float di = h[i] - prior[i], dq = h[q] - prior[q];
        const float si = m[i] * r[i] + m[q] * r[q] - v[k] * h[i];
        const float sq = m[i] * r[q] - m[q] * r[i] - v[k] * h[q];
        score[i] = si + w * di;
        score[q] = sq + w * dq;
        weights[k] = w;
        weight += w;
        doubt += v[k];
        error += active[k] * (r[i] * r[i] + r[q] * r[q]) + v[k] * power +
                 2 * (si * di + sq * dq) + w * (di * di + dq * dq);
        strength += w * power;
        turn += prior[i] * score[q] - prior[q] * score[i];
    }
    return { weight, doubt, error, strength, turn };
}

} // namespace

burst_tracker::burst_tracker(const preamble& shape,
                             int max_symbols,
                             subspace_fit& fit,
                             burst_reader& reader)
    : d_fft_len(shape.fft_len), d_cp_len(shape.cp_len), d_training(shape.training.size()),
      d_fit(fit), d_reader(reader), d_equalizer(d_fft_len),
      d_misfits(std::size(doppler_ladder)), d_smoother(fit.max_size(), max_symbols),
      d_active(shape.active.begin(), shape.active.end()),
      d_stride(fit.max_size() + gain_filter::padding),
      d_received(max_symbols * d_fft_len), d_cells(d_received.size()),
      d_measured(max_symbols * d_stride), d_precision(d_received.size()),
      d_measured_variance(max_symbols), d_correction(fit.make_buffer()),
      d_gains(fit.make_buffer()), d_rates(fit.make_buffer()),
      d_prior_response(fit.make_buffer()), d_response(fit.make_buffer()),
      d_slope(fit.make_buffer()), d_score(d_fft_len), d_weights(d_fft_len)
{
    for (const double doppler : doppler_ladder)
        d_filters.emplace_back(
            doppler_model(doppler, 1 + static_cast<double>(d_cp_len) / d_fft_len),
            fit.max_size());
}

void burst_tracker::prepare()
{
    d_reader.align(d_alignment);
    d_fit.select(d_alignment.span, d_cp_len - d_alignment.window);
}

void burst_tracker::start(const burst_alignment& alignment, bool thorough)
{
    d_alignment = alignment;
    d_thorough = thorough;
    d_tracked = d_best = 0;
    d_phase = d_frequency = 0;
    d_noise_var = alignment.noise_var;
    d_pass = {};
    prepare();
    for (size_t rung = 0; rung < d_filters.size(); rung++) {
        d_filters[rung].reset(d_fit.size(), static_cast<double>(d_fit.active_carriers()) /
                                                d_fit.size());
        d_misfits[rung] = 0.5 * rung; // in doubt, the slower
    }
}

//! The response and slope from the prior and d_correction.
void burst_tracker::synthesize(const gain_belief& prior, bool moving)
{
    const int size = d_fit.size();
    std::copy_n(prior.gains, size, d_gains.begin());
    add_scaled(d_correction.data(), 1, size, d_gains.data());
    d_fit.synthesize(d_gains.data(), d_response.data());
    if (!moving)
        return;
    scale(prior.rates, prior.slope_scale, size, d_rates.data());
    add_scaled(d_correction.data(), prior.slope_scale * prior.rate_gain, size,
               d_rates.data());
    // The loop turns whole symbols, so its frequency still shows within each.
    add_scaled(d_gains.data(),
               gr_complex(0, d_frequency * d_fft_len / (d_fft_len + d_cp_len)), size,
               d_rates.data());
    d_fit.synthesize(d_rates.data(), d_slope.data());
}

void burst_tracker::turn_back(float angle, gr_complex* received)
{
    const gr_complex turn = std::polar(1.0f, -angle);
    add_scaled(received, turn - 1.0f, d_fft_len, received);
    d_phase += angle;
}

//! Decisions would hide a jump of a quarter turn; the pilots do not.
void burst_tracker::catch_phase_jump(const symbol_layout& layout,
                                     const gain_belief& prior,
                                     gr_complex* received)
{
    multiply(layout.known, d_response.data(), d_fft_len, d_score.data());
    const gr_complex match = inner_product(d_score.data(), received, d_fft_len);
    const float error_var =
        d_noise_var + prior.variance * d_fit.size() / d_fit.active_carriers();
    if ((std::sqrt(std::norm(match)) - match.real()) > 5 * error_var &&
        std::norm(match) > 0.25f * std::pow(energy(d_score.data(), d_fft_len), 2))
        turn_back(std::arg(match), received);
}

void burst_tracker::measure(int symbol,
                            const symbol_layout& layout,
                            const gain_belief& prior,
                            bool locks_phase)
{
    const int size = d_fit.size(), padded = (size + 3) / 4 * 4;
    const float carriers = d_fit.active_carriers(), share = size / carriers;
    const bool has_data = symbol >= d_training;
    const float cell_power = has_data ? layout.points->power() : 1;
    gr_complex* received = &d_received[symbol * d_fft_len];

    const float slope_power =
        energy(prior.rates, padded) * prior.slope_scale * prior.slope_scale;
    const float ici = cell_power * slope_power / (12 * carriers);
    const bool moving = ici > 0.15f * d_noise_var;
    std::fill_n(d_correction.begin(), padded, 0);
    synthesize(prior, moving);
    std::copy_n(d_response.begin(), d_fft_len, d_prior_response.begin());
    if (has_data && symbol == d_tracked)
        catch_phase_jump(layout, prior, received);

    const ep_equalizer::symbol input{ layout, received, d_response.data(),
                                      moving ? d_slope.data() : nullptr };
    const int rounds = d_thorough ? 3 : 2;
    float variance = prior.variance, noise_var = d_noise_var, measured_variance = 0;
    score_sums sums{};
    for (int round = 0; round < rounds; round++) {
        const float blurred = noise_var + cell_power * share * variance;
        if (round == 0 || !moving)
            d_equalizer.start(input, blurred + ici);
        d_equalizer.update_residual();
        if (moving && has_data && (round > 0 || d_thorough)) {
            d_thorough&& round > 0 ? d_equalizer.resolve(blurred)
                                   : d_equalizer.cancel(blurred);
            d_equalizer.update_residual();
        }
        sums = find_score(d_equalizer, as_floats(d_response.data()),
                          as_floats(d_prior_response.data()), d_active.data(), d_fft_len,
                          as_floats(d_score.data()), d_weights.data());
        const bool certain = sums.doubt < 1e-4f * sums.weight;
        if (locks_phase && round == 0 && sums.strength > 0) {
            const float angle = std::atan(sums.turn / (sums.strength + 1e-9f));
            turn_back(angle, received);
            d_frequency += angle / std::min(symbol + 2, 30);
            if (!certain || std::abs(angle) > 0.02f)
                d_equalizer.start(input, blurred + ici);
            d_equalizer.update_residual();
            sums = find_score(d_equalizer, as_floats(d_response.data()),
                              as_floats(d_prior_response.data()), d_active.data(),
                              d_fft_len, as_floats(d_score.data()), d_weights.data());
        }

        const float mean_weight = sums.weight / carriers + 1e-6f,
                    ridge = d_noise_var / prior.variance;
        const int iterations = !has_data                            ? 8
                               : ridge > mean_weight && !d_thorough ? 0
                               : d_thorough                         ? 3
                                                                    : 1;
        const float fall = d_fit.solve(d_score.data(), d_weights.data(), mean_weight,
                                       ridge, iterations, d_correction.data());
        const float own_share = mean_weight / (mean_weight + ridge);
        noise_var = std::max((sums.error - fall) /
                                 (carriers - std::min(own_share, 0.9f / share) * size),
                             least_noise);
        noise_var = has_data ? 0.5f * (noise_var + d_noise_var)
                             : std::min(noise_var, 2 * d_noise_var);
        measured_variance = noise_var / mean_weight;
        variance = prior.variance * (1 - own_share);
        const bool settled = !has_data || certain || (!moving && own_share < 0.2f);
        if (settled || round + 1 == rounds)
            break;
        synthesize(prior, moving);
    }
    if (has_data)
        d_noise_var +=
            (noise_var - d_noise_var) * (symbol < d_training + 3 ? 1.0f : 0.5f);

    // The measurement that takes a Kalman filter from the prior to the corrected gains.
    gr_complex* measured = &d_measured[symbol * d_stride];
    scale(d_correction.data(), 1 + measured_variance / prior.variance, padded, measured);
    add_scaled(prior.gains, 1, padded, measured);
    d_measured_variance[symbol] = measured_variance;
    std::copy_n(d_equalizer.cells(), d_fft_len, &d_cells[symbol * d_fft_len]);
    std::copy_n(d_equalizer.precision(), d_fft_len, &d_precision[symbol * d_fft_len]);

    d_pass.received += energy(received, d_fft_len);
    d_pass.noise += noise_var * d_fft_len;
    if (has_data) {
        d_pass.doubt += sums.doubt;
        d_pass.cell_power += sums.weight + sums.doubt;
        d_pass.gains += energy(prior.gains, padded);
        d_pass.slopes += slope_power;
        d_pass.turning +=
            inner_product(prior.gains, prior.rates, padded) * prior.slope_scale;
    }
}

void burst_tracker::track(const sample_view& samples,
                          const packet_format& format,
                          int symbols)
{
    prepare();
    for (; d_tracked < symbols; d_tracked++) {
        d_phase += d_frequency;
        d_reader.read(samples, d_tracked, d_phase, &d_received[d_tracked * d_fft_len]);
        const gain_filter& best = d_filters[d_best];
        const bool locks_phase = !d_thorough && d_tracked > 0 &&
                                 best.model().doppler < phase_lock_limit &&
                                 d_tracked >= d_training;
        measure(d_tracked, format.layout(d_tracked), best.prediction(), locks_phase);
        for (size_t rung = 0; rung < d_filters.size(); rung++)
            d_misfits[rung] = 0.97 * d_misfits[rung] +
                              d_filters[rung].update(&d_measured[d_tracked * d_stride],
                                                     d_measured_variance[d_tracked]);
        d_best = std::min_element(d_misfits.begin(), d_misfits.end()) - d_misfits.begin();
    }
}

void burst_tracker::refine(const packet_format& format)
{
    prepare();
    const double power = static_cast<double>(d_fit.active_carriers()) / d_fit.size();
    for (size_t rung = 0; rung < d_filters.size(); rung++) {
        d_filters[rung].reset(d_fit.size(), power);
        d_misfits[rung] = 0;
        for (int symbol = 0; symbol < d_tracked; symbol++)
            d_misfits[rung] += d_filters[rung].update(&d_measured[symbol * d_stride],
                                                      d_measured_variance[symbol]);
    }
    d_best = std::min_element(d_misfits.begin(), d_misfits.end()) - d_misfits.begin();
    d_filters[d_best].reset(d_fit.size(), power);
    d_smoother.run(d_filters[d_best], d_measured.data(), d_stride,
                   d_measured_variance.data(), d_tracked);

    const bool was_thorough = std::exchange(d_thorough, true);
    d_noise_var = d_pass.noise / (d_tracked * d_fft_len);
    d_pass = {};
    for (int symbol = 0; symbol < d_tracked; symbol++)
        measure(symbol, format.layout(symbol), d_smoother.belief(symbol), false);
    d_thorough = was_thorough;
}

double burst_tracker::snr_db() const
{
    return 10 * std::log10(std::max(d_pass.received / d_pass.noise - 1, 1e-3));
}

double burst_tracker::doppler() const
{
    // The spread about the mean shift; that of the Jakes spectrum is its edge over √2.
    const double gains = d_pass.gains + 1e-30, mean = d_pass.turning.imag() / gains;
    return std::sqrt(2 * std::max(d_pass.slopes / gains - mean * mean, 0.0)) / (2 * pi);
}

double burst_tracker::cfo() const
{
    const double by_loop =
        d_phase / std::max(d_tracked - 1, 1) * d_fft_len / (d_fft_len + d_cp_len);
    return d_alignment.cfo +
           (by_loop + d_pass.turning.imag() / (d_pass.gains + 1e-30)) / (2 * pi);
}

void burst_tracker::last_response(gr_complex* response) const
{
    for (int k = 0; k < d_fft_len; k++)
        response[k] = d_response[k] / d_alignment.gain *
                      gr_complex(steering(d_fft_len, k, d_alignment.window - d_cp_len));
}

} // namespace gr::chanest
