// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbol_detector.h"

#include "estimators/gain_fit.h"
#include "math/lanes.h"
#include "math/vector_ops.h"

#include <cmath>
#include <tuple>
#include <utility>

namespace gr::chanest {
namespace {

// Each of these is a share of the noise, below which the matter is left alone. A tenth of
// the noise costs 0.4 dB if it is wrongly ignored, but it is counted in the variance.
constexpr float slight_ici = 0.1f, faint_ici = 0.04f, slight_error = 0.15f;
//! Decisions whose variance is below this share of their power count as certain.
constexpr float certain = 1e-4f;
//! Beyond this, the decisions absorb the ICI that would tell the slopes.
constexpr float most_missing_for_slopes = 0.1f;
//! With so large an error, relative to the channel, decisions would say nothing of it.
constexpr float hopeless_error = 0.8f;

//! Returns the numbers of data cells and of known ones.
CHANEST_KERNEL std::pair<int, int> mark_cells(const symbol_plan& plan,
                                              const float* active,
                                              int count,
                                              float* is_data,
                                              float* without_data)
{
    const uint8_t* unknown = plan.unknown;
    const gr_complex* known = plan.known;
    for (int k = 0; k < count; k++)
        is_data[k] = unknown[k] != 0;
    real_lanes data = {}, pilots = {};
    for_each_cell(count, [&](auto at) CHANEST_BODY {
        at.add(data, at(is_data));
        at.add(pilots, norm(at(known)) > 0 ? real_lanes{} + 1 : real_lanes{});
        at.put(without_data, at(active) * (1 - at(is_data)));
    });
    return { sum_lanes(data), sum_lanes(pilots) };
}

//! Returns the number of cells of one \p kind, and multiplies their marks by \p factor.
CHANEST_KERNEL int count_kind(const uint8_t* kinds,
                              uint8_t kind,
                              float factor,
                              int count,
                              float* is_data,
                              float* usable)
{
    int found = 0;
#pragma omp simd reduction(+ : found)
    for (int k = 0; k < count; k++) {
        const float kept = kinds[k] == kind ? factor : 1;
        is_data[k] *= kept;
        usable[k] *= kept;
        found += kinds[k] == kind;
    }
    return found;
}

} // namespace

symbol_detector::symbol_detector(const channel_model& model)
    : d_model(model), d_fft_len(model.band.fft_len), d_stride(model.band.stride),
      d_antennas(model.antennas), d_equalizer(d_fft_len, d_antennas, d_stride),
      d_active(model.band.active.begin(), model.band.active.end()), d_is_data(d_fft_len),
      d_usable_data(d_active), d_usable_known(d_fft_len), d_score(d_stride),
      d_before(d_stride), d_last_mean(d_fft_len), d_weight(d_antennas * d_stride),
      d_information(d_stride)
{
    for (auto* gains : { &d_gains, &d_correction, &d_slopes, &d_slope_correction })
        gains->resize(model.max_gains());
    for (auto* rows : { &d_fitted, &d_used, &d_slope, &d_curvature, &d_residual })
        rows->resize(d_antennas * d_stride);
}

void symbol_detector::read_plan(const symbol_plan& plan)
{
    std::tie(d_data_cells, d_known_cells) = mark_cells(
        plan, d_active.data(), d_fft_len, d_is_data.data(), d_usable_known.data());
    std::copy(d_active.begin(), d_active.end(), d_usable_data.begin());
    float data = d_data_cells * plan.constellations[0].power();
    if (plan.constellation_count > 1 || plan.constellations[0].bits() == 0) {
        data = 0;
        for (int kind = 1; kind <= plan.constellation_count; kind++) {
            const alphabet& points = plan.constellations[kind - 1];
            // Something unknown, without bits, tells nothing.
            data += points.power() * count_kind(plan.unknown, kind, points.bits() > 0,
                                                d_fft_len, d_is_data.data(),
                                                d_usable_data.data());
        }
    }
    d_cell_power = (energy(plan.known, d_fft_len) + data) / d_model.band.carriers;
    d_data_power = d_data_cells ? data / d_data_cells : d_cell_power;
}

void symbol_detector::read_prior(const job& symbol)
{
    const int count = d_model.gains() / d_antennas;
    const float per_carrier = 1.0f / (d_model.band.subbands * d_model.band.dimensions());
    d_moving = d_curved = false;
    for (int antenna = 0, i = 0; antenna < d_antennas; antenna++) {
        antenna_state& state = d_states[antenna] = {};
        for (const int end = i + count; i < end; i++) {
            const gain_belief& prior = symbol.prior[i];
            d_gains[i] = prior.gain;
            d_correction[i] = d_slope_correction[i] = d_slopes[i] = 0;
            state.error_variance += per_carrier * prior.variance;
            state.slope +=
                per_carrier *
                std::norm(prior.slope + prior.gain * gr_complex(0, symbol.frequency));
            state.slope_error += per_carrier * prior.slope_variance;
            state.curvature += per_carrier * std::norm(prior.curvature);
        }
        state.present = d_model.is_used(antenna) &&
                        carries_signal(symbol.received + antenna * d_stride, d_fft_len);
        const float noise = state.present ? d_model.typical_noise(antenna) : INFINITY;
        // The mean squares of the ramp and of its square are 1/12 and 1/180.
        d_moving = d_moving ||
                   d_cell_power * state.slope / 12 >
                       (symbol.effort == depth::quick ? slight_ici : faint_ici) * noise;
        d_curved = d_curved || d_cell_power * state.curvature / 180 > slight_ici * noise;
    }
    d_curved = d_curved && d_moving && symbol.effort != depth::quick;
    d_model.synthesize(d_gains.data(), d_fitted.data());
    std::copy(d_fitted.begin(), d_fitted.end(), d_used.begin());
    if (d_curved) {
        for (int i = 0; i < d_model.gains(); i++)
            d_gains[i] = symbol.prior[i].curvature;
        d_model.synthesize(d_gains.data(), d_curvature.data());
    }
    synthesize_slopes(symbol);
}

void symbol_detector::synthesize_slopes(const job& symbol)
{
    d_equalizer.load({ symbol.received, d_antennas, d_stride },
                     { d_used.data(), d_moving ? d_slope.data() : nullptr,
                       d_curved ? d_curvature.data() : nullptr, d_weight.data() });
    if (!d_moving)
        return;
    for (int i = 0; i < d_model.gains(); i++) {
        const gain_belief& prior = symbol.prior[i];
        d_slopes[i] = prior.slope + prior.slope_per_gain * d_correction[i] +
                      d_slope_correction[i] +
                      prior.gain * gr_complex(0, symbol.frequency);
    }
    d_model.synthesize(d_slopes.data(), d_slope.data());
}

float symbol_detector::interference(const antenna_state& state, bool cancelled) const
{
    const float slope = state.slope_error + (cancelled && d_moving ? 0 : state.slope),
                curvature = cancelled && d_curved ? 0 : state.curvature;
    return d_cell_power * (d_model.floor + slope / 12 + curvature / 180);
}

void symbol_detector::set_weights(bool cancelled)
{
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        const antenna_state& state = d_states[antenna];
        noise_weights(d_model.noise(antenna),
                      state.present ? interference(state, cancelled) +
                                          d_data_power * state.error_variance
                                    : INFINITY,
                      d_fft_len, &d_weight[antenna * d_stride]);
    }
}

//! Whether the other symbols know so little of the slopes that a poor measurement helps.
bool symbol_detector::lacks_slopes() const
{
    for (int antenna = 0; antenna < d_antennas; antenna++)
        if (const antenna_state& state = d_states[antenna];
            state.slope_error > state.slope &&
            d_cell_power * state.slope_error / 12 > 0.3f * d_model.typical_noise(antenna))
            return true;
    return false;
}

float symbol_detector::error_share() const
{
    float share = 0;
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        const antenna_state& state = d_states[antenna];
        if (state.present)
            share = std::max(share, (d_data_power * state.error_variance +
                                     d_cell_power * state.slope_error / 12) /
                                        d_model.typical_noise(antenna));
    }
    return share;
}

decided_row symbol_detector::row_of(int antenna, bool with_data) const
{
    const int row = antenna * d_stride;
    const float missing = with_data
                              ? missing_information(&d_used[row], &d_weight[row],
                                                    d_equalizer.variance(), d_fft_len) /
                                    d_data_cells
                              : 0;
    // The ICI of cells that are not known cannot be cancelled.
    const antenna_state& state = d_states[antenna];
    const float uncertain =
        d_moving ? d_uncertainty * d_cell_power * state.slope / 12 : 0;
    return { d_fft_len,
             d_equalizer.mean(),
             d_equalizer.variance(),
             d_equalizer.residual(antenna),
             d_is_data.data(),
             with_data ? d_usable_data.data() : d_usable_known.data(),
             d_model.noise(antenna),
             interference(state, true) + uncertain,
             std::min(missing, most_missing),
             d_data_weight };
}

void symbol_detector::fit(const job& symbol, const record& out, bool with_data)
{
    const carrier_band& band = d_model.band;
    const int size = d_model.basis.size();
    out.summary.coupled = false;
    d_missing = 0;
    out.summary.work++;
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        const int first = antenna * band.subbands * size, start = antenna * d_stride;
        antenna_state& state = d_states[antenna];
        if (!state.present) {
            std::fill_n(out.measured + first, band.subbands * size, gain_measurement{});
            std::fill_n(out.noise_found + start, d_fft_len, 0);
            std::fill_n(out.noise_weight + start, d_fft_len, 0);
            out.summary.antennas[antenna] = {};
            continue;
        }
        const decided_row row = row_of(antenna, with_data);
        d_missing = std::max(d_missing, row.missing);
        gr_complex* fitted = &d_fitted[start];
        score_response(row, &d_used[start], fitted, d_data_power * state.error_variance,
                       d_score.data(), d_information.data());
        std::copy_n(fitted, d_fft_len, d_before.begin());
        float information = state.error_variance = 0;
        for (int subband = 0, i = first; subband < band.subbands; subband++, i += size) {
            const int k = band.start_of(subband);
            const fit_quality quality =
                fit_gains(band, d_model.basis, &d_score[k], &d_information[k],
                          symbol.prior + i, &d_correction[i], out.measured + i);
            for (int j = i; j < i + size; j++)
                d_gains[j] = symbol.prior[j].gain + d_correction[j];
            d_model.basis.synthesize(&d_gains[i], fitted + k);
            information += quality.information / band.subbands;
            state.error_variance += quality.error_variance / band.subbands;
            out.summary.coupled |= quality.precision < 0.7f * quality.information;
        }
        state.residuals =
            follow_fit(row, d_before.data(), fitted, d_score.data(), d_information.data(),
                       information, state.error_variance,
                       { &d_used[start], &d_residual[start], out.snapshot + start,
                         out.noise_found + start, out.noise_weight + start });
        out.summary.antennas[antenna] = { information, state.residuals.noise_excess,
                                          state.residuals.noise_weight,
                                          state.residuals.cells };
    }
}

//! From the ICI that is left. Returns whether it has moved the slopes enough to matter.
bool symbol_detector::measure_slopes(const job& symbol, const record& out)
{
    // The band's edges leak into unused carriers, and the gains' errors leak in.
    constexpr float efficiency = 0.7f;
    const carrier_band& band = d_model.band;
    const int size = d_model.basis.size(), count = band.subbands * size;
    bool moved = false;
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        antenna_state& state = d_states[antenna];
        const float information = out.summary.antennas[antenna].information / 12;
        if (information * state.slope_error * band.dimensions() < 0.05f * size)
            continue; // the prior knows twenty times more
        out.flags.has_slopes = true;
        out.summary.work++;
        const float noise = d_model.typical_noise(antenna);
        noise_weights(d_model.noise(antenna), row_of(antenna, false).interference,
                      d_fft_len, d_information.data());
        d_equalizer.slope_score(&d_residual[antenna * d_stride], d_information.data(),
                                d_score.data());
        const int first = antenna * count;
        for (int subband = 0; subband < band.subbands; subband++)
            d_model.basis.project(&d_score[band.start_of(subband)],
                                  &d_gains[first + subband * size]);
        float change = 0, error = 0;
        for (int i = first; i < first + count; i++) {
            const gain_belief& prior = symbol.prior[i];
            gain_measurement& measured = out.measured[i];
            measured.slope = d_slopes[i] + d_gains[i] / information -
                             prior.gain * gr_complex(0, symbol.frequency);
            measured.slope_precision =
                measured.precision > 0 ? efficiency * information : 0;
            const float rest = 1 / (1 + prior.slope_variance * measured.slope_precision);
            const gr_complex correction =
                (1 - rest) *
                (measured.slope - prior.slope - prior.slope_per_gain * d_correction[i]);
            change +=
                std::norm(correction - std::exchange(d_slope_correction[i], correction));
            error += rest * prior.slope_variance;
        }
        const float carriers = band.subbands * band.dimensions();
        state.slope_error = (error + 0.1f * change) / carriers;
        moved = moved || d_cell_power * change / (12 * carriers) > 2 * slight_ici * noise;
    }
    return moved;
}

void symbol_detector::fit_known(const job& symbol, const record& out)
{
    constexpr int most_rounds = 3;
    d_equalizer.take_known(symbol.plan);
    d_uncertainty =
        d_data_cells * d_data_power / (d_cell_power * d_model.band.carriers + 1e-20f);
    for (int round = 1;; round++) {
        d_equalizer.update_residual();
        fit(symbol, out, false);
        const bool dense = d_data_cells == 0 && 3 * d_known_cells > d_model.band.carriers;
        if (!dense || !measure_slopes(symbol, out) || round == most_rounds)
            return;
        d_moving = true;
        synthesize_slopes(symbol);
    }
}

void symbol_detector::turn_back(const job& symbol, float angle)
{
    const gr_complex step = std::polar(1.0f, -angle) - 1.0f;
    for (int row = 0; row < d_antennas * d_stride; row += d_stride)
        add_scaled(symbol.received + row, step, d_fft_len, symbol.received + row);
}

float symbol_detector::find_phase_jump(const job& symbol)
{
    gr_complex match = 0;
    float expected = 0;
    for (int row = 0; row < d_antennas * d_stride; row += d_stride) {
        multiply(symbol.plan.known, &d_used[row], d_fft_len, d_before.data());
        weigh(d_before.data(), &d_weight[row], d_fft_len, d_score.data());
        match += inner_product(d_score.data(), symbol.received + row, d_fft_len);
        expected += inner_product(d_score.data(), d_before.data(), d_fft_len).real();
    }
    return phase_jump(match, expected);
}

void symbol_detector::lock_phase(const job& symbol,
                                 const symbol_plan& plan,
                                 symbol_summary& summary)
{
    d_equalizer.update_residual();
    phase_score total{ 0, 1e-9f };
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        const int row = antenna * d_stride;
        if (!d_states[antenna].present)
            continue;
        const phase_score part =
            score_response(row_of(antenna, true), &d_used[row], &d_fitted[row],
                           d_data_power * d_states[antenna].error_variance,
                           d_score.data(), d_information.data());
        total = { total.gradient + part.gradient, total.curvature + part.curvature };
    }
    summary.phase_error = std::atan(total.gradient / total.curvature);
    turn_back(symbol, summary.phase_error);
    if (d_uncertainty > certain || std::abs(summary.phase_error) > 0.05f)
        d_equalizer.equalize(plan);
}

void symbol_detector::detect(const job& symbol,
                             symbol_plan& plan,
                             const record& out,
                             int round)
{
    const auto weigh_decisions = [this] {
        d_uncertainty =
            sum_of(d_equalizer.variance(), d_fft_len) / (d_data_cells * d_data_power);
    };
    const auto cancel = [&](bool solve_fades) {
        d_equalizer.update_residual();
        d_equalizer.cancel(plan, solve_fades && !plan.prior_llrs);
        weigh_decisions();
        out.summary.work += 1 + solve_fades;
    };
    const bool thorough = symbol.effort == depth::thorough,
               fresh = round == 0 && !out.summary.visited;
    if (!d_moving || fresh) {
        set_weights(false);
        if (symbol.locks_phase && round == 0)
            if ((out.summary.phase_jump = find_phase_jump(symbol)) != 0)
                turn_back(symbol, out.summary.phase_jump);
        d_equalizer.equalize(plan);
        weigh_decisions();
        out.summary.work++;
        if (symbol.locks_phase && round == 0) {
            lock_phase(symbol, plan, out.summary);
            weigh_decisions();
        }
    } else if (round == 0) {
        d_equalizer.resume(plan, out.cells, out.precision);
    }
    if (d_moving && (thorough || !fresh || d_uncertainty > certain)) {
        set_weights(true);
        // With few points, a cheap pass first leaves EP fewer cells to solve. With many,
        // EP waits for the better channel that this first look gives.
        const bool dense = plan.constellations[0].is_dense();
        if (fresh && thorough && d_uncertainty > certain && !dense)
            cancel(false);
        std::copy_n(d_equalizer.mean(), d_fft_len, d_last_mean.begin());
        cancel(thorough && !(dense && fresh && !symbol.decoder));
        add_scaled(d_equalizer.mean(), -1, d_fft_len, d_last_mean.data());
        out.summary.change = energy(d_last_mean.data(), d_fft_len) / d_data_power;
    }
    std::copy_n(d_equalizer.cells(), d_fft_len, out.cells);
    std::copy_n(d_equalizer.precision(), d_fft_len, out.precision);
    out.summary.error_share = error_share();
    const float snr =
        sum_of(out.precision, d_fft_len) * d_data_power / d_model.band.carriers;
    d_data_weight = data_weight_at(snr);

    if (symbol.decoder && d_uncertainty > 30 * certain) {
        plan.prior_llrs = symbol.decoder->prior_llrs();
        d_equalizer.decide(plan);
        weigh_decisions();
        out.summary.work += 3;
    }
}

//! Where the residual is more than the model explains, nothing may claim to be so sure.
void symbol_detector::widen_by_residual(const record& out)
{
    const int count = d_model.gains() / d_antennas;
    float ratio = 0, cells = 0;
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        const residual_sums& sums = d_states[antenna].residuals;
        ratio += sums.ratio;
        cells += sums.cells;
        // A symbol that is not what its plan says does more harm than so much noise
        // would.
        const float factor = out.summary.antennas[antenna].trust =
            1 / std::pow(residual_excess(sums.ratio, sums.cells), 2);
        out.summary.antennas[antenna].information *= factor;
        for (int i = antenna * count; i < (antenna + 1) * count && factor < 1; i++) {
            out.measured[i].precision *= factor;
            out.measured[i].slope_precision *= factor;
        }
    }
    const float factor = 1 / residual_excess(ratio, cells);
    for (int k = 0; k < d_fft_len && factor < 1; k++)
        out.precision[k] *= factor;
}

void symbol_detector::run(const job& symbol, const record& out)
{
    symbol_summary& summary = out.summary;
    summary.phase_error = summary.phase_jump = summary.change = summary.work = 0;
    const bool had_slopes = std::exchange(out.flags.has_slopes, false);
    read_plan(symbol.plan);
    read_prior(symbol);

    symbol_plan plan = symbol.plan;
    const bool wants_data = d_data_cells > 0 && symbol.effort != depth::pilots;
    if (!wants_data || (d_known_cells > 0 && !symbol.locks_phase && error_share() > 1)) {
        fit_known(symbol, out);
        synthesize_slopes(symbol);
    }
    bool hopeless = true;
    for (int antenna = 0; antenna < d_antennas; antenna++)
        hopeless &= !d_states[antenna].present ||
                    d_states[antenna].error_variance >
                        hopeless_error * d_model.antenna_power[antenna];

    const int most_rounds = symbol.effort == depth::thorough ? 3 : 2;
    for (int round = 0; wants_data && round < most_rounds; round++) {
        if (round > 0)
            synthesize_slopes(symbol);
        const float error_before = error_share();
        detect(symbol, plan, out, round);
        if (hopeless && d_known_cells > 0)
            break;
        d_equalizer.update_residual();
        fit(symbol, out, true);
        const bool improved =
            error_before - error_share() > slight_error * (1 + error_share());
        const bool cancels_better =
            symbol.decoder && d_moving && round == 0 && plan.prior_llrs;
        if (!cancels_better &&
            (!improved || (d_uncertainty < certain && symbol.effort == depth::quick)))
            break;
    }
    if (wants_data && symbol.effort == depth::thorough && !hopeless &&
        (d_missing < most_missing_for_slopes || had_slopes || lacks_slopes()) &&
        measure_slopes(symbol, out))
        summary.change = INFINITY;
    if (d_data_cells == 0) {
        set_weights(false);
        d_equalizer.equalize(plan);
        std::copy_n(d_equalizer.cells(), d_fft_len, out.cells);
        std::copy_n(d_equalizer.precision(), d_fft_len, out.precision);
        summary.error_share = error_share();
    }
    summary.visited = wants_data || d_data_cells == 0;
    summary.uncertainty = wants_data ? d_uncertainty : 0;
    if (wants_data && symbol.effort == depth::thorough && !plan.prior_llrs)
        discount_outliers(out.cells, d_equalizer.mean(), d_fft_len, out.precision);
    widen_by_residual(out);
    std::copy(d_fitted.begin(), d_fitted.end(), out.response);
}

} // namespace gr::chanest
