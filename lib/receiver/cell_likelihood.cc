// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/cell_likelihood.h"

#include "model/channel_model.h"

#include <cmath>

namespace gr::chanest {

namespace {

//! Over its expectation. Noise exceeds it once in 20,000 cells, and a run of wrong
//! decisions in one fade must not mark those carriers as noisy.
constexpr float largest_residual = 10;

} // namespace

CHANEST_KERNEL void
noise_weights(const float* noise, float extra, int count, float* weights)
{
#pragma omp simd
    for (int k = 0; k < count; k++) {
        const float weight = 1 / (noise[k] + extra);
        weights[k] = noise[k] < channel_model::infinite_noise ? weight : 0;
    }
}

CHANEST_KERNEL float missing_information(const gr_complex* response,
                                         const float* weights,
                                         const float* variance,
                                         int count)
{
    real_lanes sums = {};
    for_each_cell(count, [&](auto at) CHANEST_BODY {
        at.add(sums, at(weights) * at(variance) * norm(at(response)));
    });
    return sum_lanes(sums);
}

// The gradient is that of expectation-maximisation. The curvature is the Fisher
// information, which is the complete data's less the missing information (Louis, 1982).
CHANEST_KERNEL void score_response(const decided_row& cells,
                                   const gr_complex* used,
                                   const gr_complex* fitted,
                                   float data_error,
                                   bool adds,
                                   gr_complex* score,
                                   float* information)
{
    const decided_row row = cells; // a copy cannot be hit by the stores below
    const float lost = lost_information(row.missing), error = row.missing * data_error;
    for_each_cell(row.count, [&](auto at) CHANEST_BODY {
        const complex_lanes mean = at(row.mean), response = at(used);
        const real_lanes is_data = at(row.is_data),
                         weight = row.weight * at(row.is_usable) /
                                  (at(row.noise) + row.interference + is_data * error),
                         fisher = weight * (1 - is_data * lost) * norm(mean);
        const complex_lanes pull =
            weight * (conj_times(mean, at(row.residual)) - at(row.variance) * response) +
            fisher * (response - at(fitted));
        at.put(score, adds ? at(score) + pull : pull);
        at.put(information, adds ? at(information) + fisher : fisher);
    });
}

CHANEST_KERNEL residual_sums follow_fit(const decided_row& decided,
                                        const gr_complex* fitted,
                                        const gr_complex* score,
                                        float mean_information,
                                        float error_variance,
                                        gr_complex* used_row,
                                        const fitted_row& rows)
{
    const decided_row row = decided; // copies cannot be hit by the stores below
    const fitted_row out = rows;
    const float discount = 1 - row.data_weight, spread = 1 / (mean_information + 1e-12f);
    real_lanes excess_sum = {}, weight_sum = {}, ratio = {}, cells = {};
    for_each_cell(row.count, [&](auto at) CHANEST_BODY {
        const complex_lanes response = at(fitted), mean = at(row.mean), pull = at(score),
                            used = response - error_variance * pull,
                            residual = at(row.residual) - (used - at(used_row)) * mean;
        at.put(used_row, used);
        at.put(out.residual, residual);
        at.put(out.least_squares, response + spread * pull);

        const real_lanes variance = at(row.variance), noise = at(row.noise),
                         is_data = at(row.is_data), is_usable = at(row.is_usable);
        const real_lanes found = norm(residual) + variance * norm(used),
                         expected = noise + row.interference +
                                    error_variance * (norm(mean) + variance),
                         inverse = is_usable / expected, share = noise * inverse,
                         counts = 1 - is_data * discount;
        const real_lanes excess =
                             share * inverse * counts *
                             (at_most(found, largest_residual * expected) - expected),
                         weight = share * share * counts * (1 - is_data * row.missing);
        at.put(out.noise_found, (weight + excess) * noise);
        at.put(out.noise_weight, weight);
        at.add(excess_sum, excess);
        at.add(weight_sum, weight);
        at.add(ratio, counts * found * inverse);
        at.add(cells, counts * is_usable);
    });
    return { sum_lanes(excess_sum), sum_lanes(weight_sum), sum_lanes(ratio),
             sum_lanes(cells) };
}

float residual_excess(float sum, float terms)
{
    // Chance explains two standard deviations, and from four on it explains nothing.
    const float beyond = sum - terms - 2 * std::sqrt(terms);
    return 1 +
           std::clamp(2 * beyond, 0.0f, std::max(sum - terms, 0.0f)) / (terms + 1e-9f);
}

void scale_precision(float* precision, float factor, int count)
{
    if (factor < 1)
        for (int k = 0; k < count; k++)
            precision[k] *= factor;
}

CHANEST_KERNEL decision_sums compare_decisions(const gr_complex* cells,
                                               const gr_complex* known,
                                               const gr_complex* mean,
                                               const float* variance,
                                               const float* precision,
                                               int count)
{
    real_lanes real = {}, imag = {}, expected = {}, residual = {}, uncertain = {};
    real_lanes pilot_real = {}, pilot_imag = {}, pilot_expected = {};
    for_each_cell(count, [&](auto at) CHANEST_BODY {
        const complex_lanes cell = at(cells), sent = at(mean),
                            match = conj_times(sent, cell);
        const real_lanes weight = at(precision);
        at.add(real, weight * match.real);
        at.add(imag, weight * match.imag);
        at.add(expected, weight * norm(sent));
        at.add(residual, weight * norm(cell - sent));
        at.add(uncertain, weight * at(variance));
        const complex_lanes pilot = at(known), pilot_match = conj_times(pilot, cell);
        at.add(pilot_real, weight * pilot_match.real);
        at.add(pilot_imag, weight * pilot_match.imag);
        at.add(pilot_expected, weight * norm(pilot));
    });
    return { { sum_lanes(real), sum_lanes(imag) },
             sum_lanes(expected),
             sum_lanes(residual),
             sum_lanes(uncertain),
             { sum_lanes(pilot_real), sum_lanes(pilot_imag) },
             sum_lanes(pilot_expected) };
}

float phase_jump(gr_complex match, float expected)
{
    constexpr float least_evidence = 5; // half the log likelihood ratio
    const float height = std::sqrt(std::norm(match));
    return height - match.real() > least_evidence && height > 0.5f * expected
               ? std::arg(match)
               : 0;
}

CHANEST_KERNEL void discount_outliers(const gr_complex* cells,
                                      const gr_complex* mean,
                                      int count,
                                      float* precision)
{
    constexpr float ordinary =
        4; // variances; Gaussian noise exceeds it in 2 % of the cells
    for_each_cell(count, [&](auto at) CHANEST_BODY {
        const real_lanes weight = at(precision),
                         distance = weight * norm(at(cells) - at(mean));
        at.put(precision, weight / at_least(distance * (1 / ordinary), 1));
    });
}

CHANEST_KERNEL void widen_by_neighbours(const float* found,
                                        const float* weight,
                                        int stride,
                                        int symbols,
                                        const float* noise,
                                        int count,
                                        float* variance)
{
    constexpr float by_chance = 1.5f; // standard deviations
    for_each_cell(count, [&](auto at) CHANEST_BODY {
        real_lanes sum = {}, total = real_lanes{} + 1e-3f;
        for (int row = 0; row < symbols * stride; row += stride) {
            sum += at(found + row);
            total += at(weight + row);
        }
        const real_lanes ratio =
            (sum - by_chance * square_root(total) * at(noise)) / (total * at(noise));
        at.put(variance, at(variance) * at_least(ratio, 1));
    });
}

} // namespace gr::chanest
