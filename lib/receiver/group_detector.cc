// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/group_detector.h"

#include "estimators/gain_fit.h"
#include "math/lanes.h"
#include "math/vector_ops.h"

#include <cmath>

namespace gr::chanest {
namespace {

//! One antenna's row of a symbol, and the line that its response follows.
struct sloped_row {
    const gr_complex *received, *response, *slope;
    float offset;
    gr_complex turn; //!< for the received cells
    const float* active;
    int count;
};

//! Maximum-ratio combining, an antenna at a time. The last one makes the cells unbiased.
CHANEST_KERNEL void combine_antenna(const sloped_row row,
                                    float weight,
                                    bool first,
                                    bool last,
                                    gr_complex* cells,
                                    float* precision)
{
    const complex_lanes turn = in_all_lanes(weight * row.turn);
    for_each_cell(row.count, [&](auto at) CHANEST_BODY {
        const complex_lanes response = at(row.response) + row.offset * at(row.slope);
        complex_lanes matched = conj_times(response, turn * at(row.received));
        real_lanes gain = at(row.active) * weight * norm(response);
        if (!first) {
            matched = matched + at(cells);
            gain += at(precision);
        }
        at.put(cells, last ? at(row.active) / (gain + 1e-12f) * matched : matched);
        at.put(precision, gain);
    });
}

//! Adds the gradient that score_response() has, for a noise of 1 / \p weight. Adds the
//! residuals' expected energy to \p residuals, and returns its sum.
CHANEST_KERNEL float add_score(const sloped_row row,
                               const gr_complex* mean,
                               const float* variance,
                               float weight,
                               gr_complex* score,
                               float* residuals)
{
    const complex_lanes turn = in_all_lanes(row.turn);
    real_lanes sums = {};
    for_each_cell(row.count, [&](auto at) CHANEST_BODY {
        const complex_lanes response = at(row.response) + row.offset * at(row.slope),
                            sent = at(mean),
                            left = turn * at(row.received) - response * sent;
        const real_lanes residual =
            at(row.active) * (norm(left) + at(variance) * norm(response));
        at.put(score,
               at(score) + weight * (conj_times(sent, left) - at(variance) * response));
        at.put(residuals, at(residuals) + residual);
        at.add(sums, residual);
    });
    return sum_lanes(sums);
}

CHANEST_KERNEL void add_decisions(const gr_complex* mean,
                                  const float* variance,
                                  const float* precision,
                                  float weight,
                                  int count,
                                  float* power,
                                  float* missing)
{
    for_each_cell(count, [&](auto at) CHANEST_BODY {
        at.put(power, at(power) + weight * norm(at(mean)));
        at.put(missing, at(missing) + weight * at(variance) * at(precision));
    });
}

//! The Fisher information of each carrier's response, from sums over \p symbols symbols.
CHANEST_KERNEL void find_information(const float* power,
                                     const float* missing,
                                     float symbols,
                                     float weight,
                                     int count,
                                     float* information)
{
    const float share = 1 / symbols;
#pragma omp simd
    for (int k = 0; k < count; k++)
        information[k] = weight * power[k] * (1 - lost_information(share * missing[k]));
}

} // namespace

group_detector::group_detector(channel_model& model)
    : d_model(model), d_band(model.band),
      d_active(d_band.active.begin(), d_band.active.end()), d_gains(model.max_gains()),
      d_correction(d_gains), d_response(model.antennas * d_band.stride),
      d_slope(d_response), d_score(d_response), d_residuals(d_response.size()),
      d_mean(d_band.fft_len), d_variance(d_band.fft_len), d_power(d_variance),
      d_missing(d_variance), d_information(d_band.stride)
{
}

void group_detector::start_group(const gain_belief* prior)
{
    d_prior = prior;
    const int gains = d_model.gains(), each = gains / d_model.antennas;
    for (int antenna = 0, i = 0; antenna < d_model.antennas; antenna++) {
        float error = 0;
        for (const int end = i + each; i < end; i++) {
            d_gains[i] = prior[i].gain;
            d_correction[i] = prior[i].slope;
            error += prior[i].variance;
        }
        d_states[antenna].error_variance =
            error / (d_band.subbands * d_band.dimensions());
    }
    d_model.synthesize(d_gains.data(), d_response.data());
    d_model.synthesize(d_correction.data(), d_slope.data());
    std::fill_n(d_correction.begin(), gains, 0);
    clear_sums();
}

void group_detector::clear_sums()
{
    std::fill(d_score.begin(), d_score.end(), 0);
    std::fill(d_power.begin(), d_power.end(), 0);
    std::fill(d_missing.begin(), d_missing.end(), 0);
    for (antenna_state& state : d_states)
        state.residual = state.cells = 0;
    d_symbols = 0;
}

void group_detector::equalize(const symbol& one) const
{
    const gr_complex turn = std::polar(1.0f, static_cast<float>(-one.phase));
    for (int antenna = 0, row = 0; antenna < d_model.antennas;
         antenna++, row += d_band.stride) {
        const float noise =
            d_model.typical_noise(antenna) +
            one.plan.constellations[0].power() * d_states[antenna].error_variance;
        combine_antenna({ one.received + row, &d_response[row], &d_slope[row], one.offset,
                          turn, d_active.data(), d_band.fft_len },
                        1 / noise, antenna == 0, antenna == d_model.antennas - 1,
                        one.cells, one.precision);
    }
}

decision_sums group_detector::decide(const symbol& one)
{
    soft_decisions(one.plan, d_band.fft_len, one.cells, one.precision, d_mean.data(),
                   d_variance.data());
    return compare_decisions(one.cells, d_mean.data(), d_variance.data(), one.precision,
                             d_band.fft_len);
}

decision_sums group_detector::lock_phase(symbol& one, phase_loop& loop)
{
    const auto turn_back = [&](float angle) {
        rotate(one.cells, std::polar(1.0f, -angle), d_band.fft_len, one.cells);
        one.phase += angle;
    };
    const decision_sums pilots = compare_decisions(
        one.cells, one.plan.known, d_variance.data(), one.precision, d_band.fft_len);
    if (const float jump = phase_jump(pilots.match, pilots.expected); jump != 0)
        turn_back(jump);

    decision_sums found = decide(one);
    const float kept = 1 - lost_information(found.variance / d_band.carriers),
                angle = loop.update(2 * found.match.imag(), 2 * kept * found.expected);
    turn_back(angle);
    return found.follow_turn(angle) ? decide(one) : found;
}

void group_detector::add(const symbol& one, float trust, float noise_weight)
{
    const gr_complex turn = std::polar(1.0f, static_cast<float>(-one.phase));
    for (int antenna = 0, row = 0; antenna < d_model.antennas;
         antenna++, row += d_band.stride) {
        antenna_state& state = d_states[antenna];
        state.residual += noise_weight *
                          add_score({ one.received + row, &d_response[row], &d_slope[row],
                                      one.offset, turn, d_active.data(), d_band.fft_len },
                                    d_mean.data(), d_variance.data(), trust,
                                    &d_score[row], &d_residuals[row]);
        state.cells += noise_weight * d_band.carriers;
    }
    add_decisions(d_mean.data(), d_variance.data(), one.precision, trust, d_band.fft_len,
                  d_power.data(), d_missing.data());
    d_symbols += trust;
}

void group_detector::take_training(const symbol& one)
{
    std::copy_n(one.plan.known, d_band.fft_len, d_mean.begin());
    std::fill(d_variance.begin(), d_variance.end(), 0);
    std::fill_n(one.precision, d_band.fft_len, 0);
    add(one, 1, 0);
}

float group_detector::detect(symbol& one, phase_loop* loop)
{
    equalize(one);
    const decision_sums found = loop ? lock_phase(one, *loop) : decide(one);
    const float trust =
        1 / residual_excess(found.residual + found.variance, d_band.carriers);
    add(one, trust, data_weight_at((found.expected + found.variance) / d_band.carriers));
    for (int k = 0; k < d_band.fft_len && trust < 1; k++)
        one.precision[k] *= trust;
    return trust;
}

void group_detector::measure(gain_measurement* measured)
{
    const int size = d_model.basis.size();
    d_mean_missing =
        std::min(sum_of(d_missing.data(), d_band.fft_len) / (d_symbols * d_band.carriers),
                 most_missing);
    for (int antenna = 0, i = 0; antenna < d_model.antennas; antenna++) {
        antenna_state& state = d_states[antenna];
        gr_complex* score = &d_score[antenna * d_band.stride];
        const float weight =
            1 / (d_model.typical_noise(antenna) + d_mean_missing * state.error_variance);
        scale(score, weight, d_band.fft_len, score);
        find_information(d_power.data(), d_missing.data(), d_symbols, weight,
                         d_band.fft_len, d_information.data());
        state.fitted_variance = 0;
        for (int subband = 0; subband < d_band.subbands; subband++, i += size) {
            const int k = d_band.start_of(subband);
            const fit_quality quality =
                fit_gains(d_band, d_model.basis, score + k, &d_information[k],
                          d_prior + i, &d_correction[i], measured + i);
            state.fitted_variance += quality.error_variance / d_band.subbands;
        }
    }
}

void group_detector::end_training()
{
    for (int i = 0; i < d_model.gains(); i++)
        d_gains[i] = d_prior[i].gain + d_correction[i];
    d_model.synthesize(d_gains.data(), d_response.data());
    for (antenna_state& state : d_states) {
        state.error_variance = state.fitted_variance;
        state.noise_evidence = d_band.carriers;
    }
    std::fill(d_residuals.begin(), d_residuals.end(), 0);
    clear_sums();
}

// Residuals count for less the more of them is due to the response's own error.
void group_detector::follow_noise()
{
    constexpr float forgotten = 0.1f; // of the evidence, by a symbol that counts in full
    for (int antenna = 0; antenna < d_model.antennas; antenna++) {
        if (!d_model.is_used(antenna))
            continue;
        antenna_state& state = d_states[antenna];
        const float noise = d_model.typical_noise(antenna),
                    expected = noise + state.error_variance,
                    weight = noise * noise / (expected * expected),
                    cells = weight * state.cells,
                    excess = weight * (state.residual - expected * state.cells) / noise;
        state.noise_evidence *= 1 - forgotten * cells / d_band.carriers;
        state.noise_evidence += cells * (1 - d_mean_missing);
        d_model.set_white_noise(
            antenna, noise * std::clamp(1 + excess / state.noise_evidence, 0.5f, 4.0f));
    }
}

float group_detector::residual_peak() const
{
    float peak = 1;
    for (int antenna = 0; antenna < d_model.antennas; antenna++) {
        const float* row = &d_residuals[antenna * d_band.stride];
        if (d_model.is_used(antenna))
            peak = std::max(peak, *std::max_element(row, row + d_band.fft_len) *
                                      d_band.carriers / sum_of(row, d_band.fft_len));
    }
    return peak;
}

} // namespace gr::chanest
