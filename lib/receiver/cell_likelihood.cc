// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/cell_likelihood.h"

#include "math/simd.h"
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
    const float* h = as_floats(response);
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int k = 0; k < count; k++)
        sum += weights[k] * variance[k] *
               (h[2 * k] * h[2 * k] + h[2 * k + 1] * h[2 * k + 1]);
    return sum;
}

// The gradient is that of expectation-maximisation. The curvature is the Fisher
// information, which is the complete data's less the missing information (Louis, 1982).
CHANEST_KERNEL phase_score score_response(const decided_row& row,
                                          const gr_complex* used,
                                          const gr_complex* fitted,
                                          float data_error,
                                          gr_complex* score,
                                          float* information)
{
    const float *m = as_floats(row.mean), *r = as_floats(row.residual),
                *h = as_floats(used), *f = as_floats(fitted);
    const float *v = row.variance, *noise = row.noise, *is_data = row.is_data,
                *is_usable = row.is_usable;
    const float missing = row.missing, interference = row.interference;
    const float lost = lost_information(missing);
    const int count = row.count;
    float* s = as_floats(score);
    float gradient = 0, curvature = 0;
#pragma omp simd reduction(+ : gradient, curvature)
    for (int k = 0; k < count; k++) {
        const int i = 2 * k, q = i + 1;
        const float weight =
            is_usable[k] / (noise[k] + interference + is_data[k] * missing * data_error);
        const float fisher =
            weight * (1 - is_data[k] * lost) * (m[i] * m[i] + m[q] * m[q]);
        const float real =
            weight * (m[i] * r[i] + m[q] * r[q] - v[k] * h[i]) + fisher * (h[i] - f[i]);
        const float imag =
            weight * (m[i] * r[q] - m[q] * r[i] - v[k] * h[q]) + fisher * (h[q] - f[q]);
        gradient += f[i] * imag - f[q] * real;
        curvature += fisher * (f[i] * f[i] + f[q] * f[q]);
        s[i] = real;
        s[q] = imag;
        information[k] = fisher;
    }
    return { gradient, curvature };
}

CHANEST_KERNEL residual_sums follow_fit(const decided_row& row,
                                        const gr_complex* before,
                                        const gr_complex* after,
                                        const gr_complex* score,
                                        const float* information,
                                        float mean_information,
                                        float error_variance,
                                        const fitted_row& out)
{
    const float *m = as_floats(row.mean), *r = as_floats(row.residual),
                *old = as_floats(before), *h = as_floats(after), *s = as_floats(score);
    const float *v = row.variance, *noise = row.noise, *is_data = row.is_data,
                *is_usable = row.is_usable;
    const float missing = row.missing, interference = row.interference,
                discount = 1 - row.data_weight, spread = 1 / (mean_information + 1e-12f);
    const int count = row.count;
    float *used = as_floats(out.used), *left = as_floats(out.residual),
          *snapshot = as_floats(out.snapshot);
    float *noise_found = out.noise_found, *weights = out.noise_weight;
    float excess_sum = 0, weight_sum = 0, ratio = 0, cells = 0;
#pragma omp simd reduction(+ : excess_sum, weight_sum, ratio, cells)
    for (int k = 0; k < count; k++) {
        const int i = 2 * k, q = i + 1;
        const float si = s[i] - information[k] * (h[i] - old[i]),
                    sq = s[q] - information[k] * (h[q] - old[q]);
        const float ui = h[i] - error_variance * si, uq = h[q] - error_variance * sq;
        const float di = ui - used[i], dq = uq - used[q];
        const float ri = r[i] - di * m[i] + dq * m[q], rq = r[q] - di * m[q] - dq * m[i];
        used[i] = ui;
        used[q] = uq;
        left[i] = ri;
        left[q] = rq;
        snapshot[i] = h[i] + spread * si;
        snapshot[q] = h[q] + spread * sq;

        const float found = ri * ri + rq * rq + v[k] * (ui * ui + uq * uq);
        const float expected =
            noise[k] + interference + error_variance * (m[i] * m[i] + m[q] * m[q] + v[k]);
        const float inverse = is_usable[k] / expected, share = noise[k] * inverse,
                    kept = 1 - is_data[k] * missing;
        const float counts = 1 - is_data[k] * discount, counted = share * share * counts;
        const float excess = counted *
                             (std::min(found, largest_residual * expected) - expected),
                    weight = counted * kept;
        noise_found[k] = weight * noise[k] + excess;
        weights[k] = weight;
        excess_sum += excess / noise[k];
        weight_sum += weight;
        ratio += counts * found * inverse;
        cells += counts * is_usable[k];
    }
    return { excess_sum, weight_sum, ratio, cells };
}

float residual_excess(float sum, float terms)
{
    // Chance explains two standard deviations, and from four on it explains nothing.
    const float beyond = sum - terms - 2 * std::sqrt(terms);
    return 1 +
           std::clamp(2 * beyond, 0.0f, std::max(sum - terms, 0.0f)) / (terms + 1e-9f);
}

CHANEST_KERNEL decision_sums compare_decisions(const gr_complex* cells,
                                               const gr_complex* mean,
                                               const float* variance,
                                               const float* precision,
                                               int count)
{
    const float *z = as_floats(cells), *m = as_floats(mean);
    float real = 0, imag = 0, expected = 0, residual = 0, uncertain = 0;
#pragma omp simd reduction(+ : real, imag, expected, residual, uncertain)
    for (int k = 0; k < count; k++) {
        const int i = 2 * k, q = i + 1;
        const float di = z[i] - m[i], dq = z[q] - m[q];
        real += precision[k] * (m[i] * z[i] + m[q] * z[q]);
        imag += precision[k] * (m[i] * z[q] - m[q] * z[i]);
        expected += precision[k] * (m[i] * m[i] + m[q] * m[q]);
        residual += precision[k] * (di * di + dq * dq);
        uncertain += precision[k] * variance[k];
    }
    return { { real, imag }, expected, residual, uncertain };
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
        4; // variances; Gaussian noise goes further in 2 % of the cells
    const float *z = as_floats(cells), *m = as_floats(mean);
#pragma omp simd
    for (int k = 0; k < count; k++) {
        const float real = z[2 * k] - m[2 * k], imag = z[2 * k + 1] - m[2 * k + 1],
                    beyond = precision[k] * (real * real + imag * imag) - ordinary;
        precision[k] /= 1 + (beyond > 0 ? beyond / ordinary : 0);
    }
}

CHANEST_KERNEL void widen_by_neighbours(const float* found,
                                        const float* weight,
                                        int stride,
                                        int symbols,
                                        const float* noise,
                                        int count,
                                        float* variance)
{
    constexpr float by_chance = 1.5f;                // standard deviations
    for (int first = 0; first < count; first += 8) { // the rows have spare values
        float8 sum = {}, total = splat(1e-3f);
        for (int row = 0; row < symbols * stride; row += stride) {
            sum += load<float8>(found + row + first);
            total += load<float8>(weight + row + first);
        }
        const float8 ratio = sum / (total * load<float8>(noise + first));
        float factors[8];
#pragma omp simd
        for (int i = 0; i < 8; i++)
            factors[i] = std::max(ratio[i] - by_chance / std::sqrt(total[i]), 1.0f);
        for (int i = 0; i < std::min(8, count - first); i++)
            variance[first + i] *= factors[i];
    }
}

} // namespace gr::chanest
