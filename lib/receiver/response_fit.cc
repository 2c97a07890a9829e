// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/response_fit.h"

#include "math/lanes.h"
#include "math/vector_ops.h"

#include <algorithm>
#include <utility>

namespace gr::chanest {
namespace {

//! Of the information in the ICI. The band's edges leak into unused carriers, and the
//! gains' errors leak in.
constexpr float slope_efficiency = 0.7f;
//! The share of a slope's last step that is taken to be still missing from it.
constexpr float unconverged_share = 0.1f;

CHANEST_KERNEL void move_along(const gr_complex* from,
                               const gr_complex* slope,
                               float offset,
                               int count,
                               gr_complex* out)
{
    for_each_cell(
        count, [&](auto at) CHANEST_BODY { at.put(out, at(from) + offset * at(slope)); });
}

//! Makes \p score the gradient at \p after.
CHANEST_KERNEL void move_score(const gr_complex* before,
                               const gr_complex* after,
                               const float* information,
                               int count,
                               gr_complex* score)
{
    for_each_cell(count, [&](auto at) CHANEST_BODY {
        at.put(score, at(score) - at(information) * (at(after) - at(before)));
    });
}

} // namespace

response_fit::response_fit(const channel_model& model)
    : d_model(model), d_band(model.band), d_before(d_band.stride),
      d_information(model.antennas * d_band.stride)
{
    for (auto* gains : { &d_gains, &d_correction, &d_slopes, &d_slope_correction })
        gains->resize(model.max_gains());
    for (auto* rows : { &d_fitted, &d_used, &d_slope, &d_curvature, &d_score })
        rows->resize(d_information.size());
}

float response_fit::per_carrier() const
{
    return 1.0f / (d_band.subbands * d_band.dimensions());
}

void response_fit::load(const gain_belief* prior, float frequency)
{
    d_prior = prior;
    d_turning = { 0, frequency };
    d_has_score = {};
    const float share = per_carrier();
    for (int antenna = 0, i = 0; antenna < d_model.antennas; antenna++) {
        powers sums{};
        for (const int end = i + gains_per_antenna(); i < end; i++) {
            d_gains[i] = prior[i].gain;
            d_correction[i] = d_slope_correction[i] = d_slopes[i] = 0;
            sums.error_variance += share * prior[i].variance;
            sums.slope += share * std::norm(prior[i].slope + prior[i].gain * d_turning);
            sums.slope_error += share * prior[i].slope_variance;
            sums.curvature += share * std::norm(prior[i].curvature);
        }
        d_powers[antenna] = sums;
    }
    d_model.synthesize(d_gains.data(), d_fitted.data());
    std::copy(d_fitted.begin(), d_fitted.end(), d_used.begin());
}

void response_fit::hold(const gr_complex* response, const float* error_variances)
{
    std::copy_n(response, d_fitted.size(), d_fitted.begin());
    std::copy_n(response, d_used.size(), d_used.begin());
    for (int antenna = 0; antenna < d_model.antennas; antenna++)
        d_powers[antenna] = { error_variances[antenna], 0, 0, 0 };
}

void response_fit::synthesize_slopes()
{
    for (int i = 0; i < d_model.gains(); i++)
        d_slopes[i] = d_prior[i].slope + d_prior[i].slope_per_gain * d_correction[i] +
                      d_slope_correction[i] + d_prior[i].gain * d_turning;
    d_model.synthesize(d_slopes.data(), d_slope.data());
}

void response_fit::synthesize_curvature()
{
    for (int i = 0; i < d_model.gains(); i++)
        d_gains[i] = d_prior[i].curvature;
    d_model.synthesize(d_gains.data(), d_curvature.data());
}

void response_fit::move_to(float offset)
{
    for (int row = 0; row < d_model.antennas * d_band.stride; row += d_band.stride)
        move_along(&d_fitted[row], &d_slope[row], offset, d_band.fft_len, &d_used[row]);
}

void response_fit::add(int antenna, const decided_row& row, float data_power)
{
    const int start = antenna * d_band.stride;
    score_response(row, &d_used[start], &d_used[start],
                   data_power * d_powers[antenna].error_variance,
                   std::exchange(d_has_score[antenna], true), &d_score[start],
                   &d_information[start]);
}

void response_fit::replace(int antenna, const decided_row& row, float data_power)
{
    const int start = antenna * d_band.stride;
    d_has_score[antenna] = true;
    score_response(row, &d_used[start], &d_fitted[start],
                   data_power * d_powers[antenna].error_variance, false, &d_score[start],
                   &d_information[start]);
}

fit_quality response_fit::solve(int antenna, gain_measurement* measured)
{
    const int size = d_model.basis.size(), start = antenna * d_band.stride;
    int i = antenna * gains_per_antenna();
    fit_quality mean{ 0, 0, 0 };
    if (!d_has_score[antenna]) {
        std::fill_n(measured + i, gains_per_antenna(), gain_measurement{});
        return mean;
    }
    std::copy_n(&d_fitted[start], d_band.fft_len, d_before.begin());
    float worst_share = 1;
    for (int subband = 0; subband < d_band.subbands; subband++, i += size) {
        const int k = start + d_band.start_of(subband);
        const fit_quality quality =
            fit_gains(d_band, d_model.basis, &d_score[k], &d_information[k], d_prior + i,
                      &d_correction[i], measured + i);
        for (int j = i; j < i + size; j++)
            d_gains[j] = d_prior[j].gain + d_correction[j];
        d_model.basis.synthesize(&d_gains[i], &d_fitted[k]);
        mean.information += quality.information / d_band.subbands;
        mean.error_variance += quality.error_variance / d_band.subbands;
        if (quality.information > 0)
            worst_share = std::min(worst_share, quality.precision / quality.information);
    }
    move_score(d_before.data(), &d_fitted[start], &d_information[start], d_band.fft_len,
               &d_score[start]);
    mean.precision = worst_share * mean.information;
    d_powers[antenna].error_variance = mean.error_variance;
    return mean;
}

residual_sums response_fit::follow(int antenna,
                                   const decided_row& row,
                                   float information,
                                   fitted_row out)
{
    const int start = antenna * d_band.stride;
    return follow_fit(row, &d_fitted[start], &d_score[start], information,
                      d_powers[antenna].error_variance, &d_used[start], out);
}

float response_fit::solve_slopes(int antenna,
                                 const gr_complex* score,
                                 float information,
                                 gain_measurement* measured)
{
    const int first = antenna * gains_per_antenna();
    for (int subband = 0; subband < d_band.subbands; subband++)
        d_model.basis.project(score + d_band.start_of(subband),
                              &d_gains[first + subband * d_model.basis.size()]);
    float change = 0, error = 0;
    for (int i = first, end = first + gains_per_antenna(); i < end; i++) {
        const gain_belief& prior = d_prior[i];
        gain_measurement& own = measured[i];
        own.slope = d_slopes[i] + d_gains[i] / information - prior.gain * d_turning;
        own.slope_precision = own.precision > 0 ? slope_efficiency * information : 0;
        const float rest = 1 / (1 + prior.slope_variance * own.slope_precision);
        const gr_complex correction =
            (1 - rest) *
            (own.slope - prior.slope - prior.slope_per_gain * d_correction[i]);
        change +=
            std::norm(correction - std::exchange(d_slope_correction[i], correction));
        error += rest * prior.slope_variance;
    }
    d_powers[antenna].slope_error = (error + unconverged_share * change) * per_carrier();
    return change * per_carrier();
}

} // namespace gr::chanest
