// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbol_detector.h"

#include "math/lanes.h"
#include "math/vector_ops.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::chanest {
namespace {

// Each of these is a share of the noise, below which the matter is left alone. A tenth of
// the noise costs 0.4 dB if it is wrongly ignored, but it is counted in the variance.
constexpr float slight_ici = 0.1f, faint_ici = 0.04f, slight_error = 0.15f;
//! The mean squares of the ramp across an FFT window, and of its square less 1/12.
constexpr float ramp_power = 1.0f / 12, parabola_power = 1.0f / 180;
//! Decisions whose variance is below this share of their power count as certain, and
//! below the second they need no decoder.
constexpr float certain = 1e-4f, nearly_certain = 3e-3f;
//! Beyond this, the decisions absorb the ICI that would tell the slopes.
constexpr float most_missing_for_slopes = 0.1f;

gr_complex phasor_against(double phase)
{
    return phase == 0 ? 1 : std::polar(1.0f, static_cast<float>(-phase));
}

CHANEST_KERNEL void mark_data(const uint8_t* unknown,
                              const float* active,
                              int count,
                              float* is_data,
                              float* without_data)
{
#pragma omp simd
    for (int k = 0; k < count; k++) {
        is_data[k] = unknown[k] != 0;
        without_data[k] = active[k] * (1 - is_data[k]);
    }
}

} // namespace

symbol_detector::symbol_detector(const channel_model& model)
    : d_model(model), d_fft_len(model.band.fft_len), d_stride(model.band.stride),
      d_antennas(model.antennas), d_equalizer(d_fft_len, d_antennas, d_stride),
      d_fit(model), d_active(model.band.active.begin(), model.band.active.end()),
      d_is_data(d_fft_len), d_usable_data(d_active), d_usable_known(d_fft_len),
      d_residual(d_antennas * d_stride), d_slope_score(d_stride), d_last_mean(d_fft_len),
      d_weight(d_antennas * d_stride), d_slope_weight(d_stride)
{
}

void symbol_detector::read_symbol(const job& symbol)
{
    d_cells =
        symbol.plan.census ? *symbol.plan.census : count_cells(symbol.plan, d_fft_len);
    d_cell_power = d_cells.energy / d_model.band.carriers;
    if (d_cells.data == 0)
        d_cells.data_power = d_cell_power;
    d_moving = d_curved = false;
    for (int antenna = 0; antenna < d_antennas; antenna++)
        d_present[antenna] =
            d_model.is_used(antenna) &&
            carries_signal(symbol.received + antenna * d_stride, d_fft_len);
}

void symbol_detector::mark_cells(const symbol_plan& plan)
{
    mark_data(plan.unknown, d_active.data(), d_fft_len, d_is_data.data(),
              d_usable_known.data());
    std::copy(d_active.begin(), d_active.end(), d_usable_data.begin());
    // Something unknown, without bits, tells nothing.
    for (int kind = 1; kind <= plan.constellation_count; kind++)
        for (int k = 0; k < d_fft_len && plan.constellations[kind - 1].bits() == 0; k++)
            if (plan.unknown[k] == kind)
                d_is_data[k] = d_usable_data[k] = 0;
}

void symbol_detector::choose_ici(depth effort)
{
    const float least = effort == depth::quick ? slight_ici : faint_ici;
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        const float noise =
            d_present[antenna] ? d_model.typical_noise(antenna) : INFINITY;
        const response_fit::powers& power = d_fit.power(antenna);
        d_moving |= d_cell_power * power.slope * ramp_power > least * noise;
        d_curved |= d_cell_power * power.curvature * parabola_power > slight_ici * noise;
    }
    d_curved = d_curved && d_moving && effort != depth::quick;
    if (d_curved)
        d_fit.synthesize_curvature();
}

void symbol_detector::load_equalizer(const job& symbol)
{
    if (d_moving)
        d_fit.synthesize_slopes();
    d_equalizer.load({ symbol.received, d_antennas, d_stride },
                     { d_fit.used(), d_moving ? d_fit.slope() : nullptr,
                       d_curved ? d_fit.curvature() : nullptr, d_weight.data() });
}

float symbol_detector::interference(int antenna, bool cancelled) const
{
    const response_fit::powers& power = d_fit.power(antenna);
    const float slope = power.slope_error + (cancelled && d_moving ? 0 : power.slope),
                curvature = cancelled && d_curved ? 0 : power.curvature;
    return d_cell_power *
           (d_model.floor + slope * ramp_power + curvature * parabola_power);
}

void symbol_detector::set_weights(bool cancelled)
{
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        const float error = d_cells.data_power * d_fit.power(antenna).error_variance;
        noise_weights(d_model.noise(antenna),
                      d_present[antenna] ? interference(antenna, cancelled) + error
                                         : INFINITY,
                      d_fft_len, &d_weight[antenna * d_stride]);
    }
}

//! Whether the other symbols know so little of the slopes that a poor measurement helps.
//! That halves the errors of 64-QAM where each symbol meets a new channel.
bool symbol_detector::lacks_slopes() const
{
    for (int antenna = 0; antenna < d_antennas; antenna++)
        if (const response_fit::powers& power = d_fit.power(antenna);
            power.slope_error > power.slope &&
            d_cell_power * power.slope_error * ramp_power >
                0.3f * d_model.typical_noise(antenna))
            return true;
    return false;
}

float symbol_detector::error_share() const
{
    float share = 0;
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        const response_fit::powers& power = d_fit.power(antenna);
        if (d_present[antenna])
            share = std::max(share, (d_cells.data_power * power.error_variance +
                                     d_cell_power * power.slope_error * ramp_power) /
                                        d_model.typical_noise(antenna));
    }
    return share;
}

decided_row symbol_detector::row_of(int antenna, bool with_data) const
{
    const int row = antenna * d_stride;
    const float missing = with_data
                              ? missing_information(d_fit.used() + row, &d_weight[row],
                                                    d_equalizer.variance(), d_fft_len) /
                                    d_cells.data
                              : 0;
    // The ICI of cells that are not known cannot be cancelled.
    const float uncertain =
        d_moving ? d_uncertainty * d_cell_power * d_fit.power(antenna).slope * ramp_power
                 : 0;
    return { d_fft_len,
             d_equalizer.mean(),
             d_equalizer.variance(),
             d_equalizer.residual(antenna),
             d_is_data.data(),
             with_data ? d_usable_data.data() : d_usable_known.data(),
             d_model.noise(antenna),
             interference(antenna, true) + uncertain,
             std::min(missing, most_missing),
             d_data_weight };
}

void symbol_detector::write_cells(const record& out) const
{
    std::copy_n(d_equalizer.cells(), d_fft_len, out.cells);
    std::copy_n(d_equalizer.precision(), d_fft_len, out.precision);
}

void symbol_detector::weigh_decisions()
{
    d_uncertainty =
        sum_of(d_equalizer.variance(), d_fft_len) / (d_cells.data * d_cells.data_power);
}

void symbol_detector::turn_back(const job& symbol, double phase) const
{
    if (phase != 0)
        rotate(symbol.received, phasor_against(phase), d_antennas * d_stride,
               symbol.received);
}

//! The cells are turned back by \p phase. With \p turned, what is left of the common
//! phase error is taken out too, and added there. The textbook's way decides nothing.
decision_sums
symbol_detector::decide_one_tap(const job& symbol, double phase, float* turned)
{
    const symbol_plan& plan = symbol.plan;
    const auto compare = [&] {
        return compare_decisions(d_equalizer.cells(), plan.known, d_equalizer.mean(),
                                 d_equalizer.variance(), d_equalizer.precision(),
                                 d_fft_len);
    };
    const auto decide = [&] {
        d_equalizer.decide(plan);
        return compare();
    };
    const auto turn_cells = [&](float angle) {
        d_equalizer.turn(phasor_against(angle));
        *turned += angle;
    };
    set_weights(false);
    d_equalizer.combine(phasor_against(phase));
    if (!turned || symbol.common_phase == stage::phase::none)
        return decide();
    if (symbol.common_phase == stage::phase::pilots && d_cells.known > 0) {
        turn_cells(std::arg(compare().pilot_match));
        return {};
    }
    decision_sums found = decide();
    if (const float jump = phase_jump(found.pilot_match, found.pilot_expected);
        jump != 0) {
        turn_cells(jump);
        found = decide();
    }
    // An iterated Kalman update: decisions that were a step off pull only part of the
    // way.
    constexpr int most_rounds = 3;
    constexpr float largest_step = 0.5f; // decisions say nothing of a larger error
    const phase_loop before = *symbol.loop;
    for (int round = 0; round < most_rounds; round++) {
        const float kept = 1 - lost_information(found.variance / d_model.band.carriers),
                    curvature = 2 * kept * found.expected;
        if (round > 0)
            *symbol.loop = before;
        const float angle =
            symbol.loop->update(2 * found.match.imag() + curvature * *turned, curvature);
        const float step = std::clamp(angle - *turned, -largest_step, largest_step);
        turn_cells(step);
        if (!found.follow_turn(step))
            break;
        found = decide();
    }
    return found;
}

void symbol_detector::equalize(const job& symbol, const record& out, bool is_like_last)
{
    if (!is_like_last) {
        read_symbol(symbol);
        set_weights(false);
    }
    load_equalizer(symbol);
    d_equalizer.combine(phasor_against(symbol.phase));
    write_cells(out);
}

void symbol_detector::decide(const job& symbol, const record& out)
{
    symbol_summary& summary = out.summary;
    summary.phase_error = 0;
    read_symbol(symbol);
    load_equalizer(symbol);
    const decision_sums found =
        decide_one_tap(symbol, symbol.phase, &summary.phase_error);
    write_cells(out);

    // The cells show the residuals of all antennas together.
    const float cells = d_model.band.carriers, residual = found.residual + found.variance,
                counted =
                    cells * data_weight_at((found.expected + found.variance) / cells),
                kept = 1 - std::min(found.variance / cells, most_missing),
                weight = 1 / residual_excess(residual, cells);
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        summary.antennas[antenna] = {};
        if (!d_present[antenna])
            continue;
        const float noise = d_model.typical_noise(antenna),
                    share = noise /
                            (noise + interference(antenna, false) +
                             d_cells.data_power * d_fit.power(antenna).error_variance);
        summary.antennas[antenna] = { 0, counted * share * (residual / cells - 1),
                                      counted * share * share * kept, weight };
    }
    scale_precision(out.precision, weight, d_fft_len);
    summary.visited = true;
    summary.data_power = d_cells.data_power;
    summary.work = 1;
}

void symbol_detector::add_to_estimate(const job& symbol, const record& out)
{
    turn_back(symbol, symbol.phase + out.summary.phase_error);
    mark_cells(symbol.plan);
    d_equalizer.update_residual();
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        if (!d_present[antenna])
            continue;
        decided_row row = row_of(antenna, d_cells.data > 0);
        row.weight = out.summary.antennas[antenna].robust_weight;
        d_fit.add(antenna, row, d_cells.data_power);
    }
}

void symbol_detector::fit(const record& out, bool with_data)
{
    out.summary.coupled = false;
    d_missing = 0;
    out.summary.work++;
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        const int start = antenna * d_stride;
        if (!d_present[antenna]) {
            d_fit.solve(antenna, out.measured);
            std::fill_n(out.noise_found + start, d_fft_len, 0);
            std::fill_n(out.noise_weight + start, d_fft_len, 0);
            out.summary.antennas[antenna] = {};
            continue;
        }
        const decided_row row = row_of(antenna, with_data);
        d_missing = std::max(d_missing, row.missing);
        d_fit.replace(antenna, row, d_cells.data_power);
        const fit_quality quality = d_fit.solve(antenna, out.measured);
        out.summary.coupled |= quality.precision < 0.7f * quality.information;
        const residual_sums& sums = d_residuals[antenna] =
            d_fit.follow(antenna, row, quality.information,
                         { &d_residual[start], out.least_squares + start,
                           out.noise_found + start, out.noise_weight + start });
        out.summary.antennas[antenna] = { quality.information, sums.noise_excess,
                                          sums.noise_weight };
    }
}

//! From the ICI that is left. Returns whether it has moved the slopes enough to matter.
bool symbol_detector::measure_slopes(const record& out)
{
    constexpr float least_share = 0.05f; // of what the prior knows of them
    bool moved = false;
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        const float information = out.summary.antennas[antenna].information * ramp_power;
        if (information * d_fit.power(antenna).slope_error * d_model.band.dimensions() <
            least_share * d_model.basis.size())
            continue;
        out.flags.has_slopes = true;
        out.summary.work++;
        noise_weights(d_model.noise(antenna), row_of(antenna, false).interference,
                      d_fft_len, d_slope_weight.data());
        d_equalizer.slope_score(&d_residual[antenna * d_stride], d_slope_weight.data(),
                                d_slope_score.data());
        const float change =
            d_fit.solve_slopes(antenna, d_slope_score.data(), information, out.measured);
        moved |= d_cell_power * change * ramp_power >
                 2 * slight_ici * d_model.typical_noise(antenna);
    }
    return moved;
}

void symbol_detector::fit_known(const job& symbol, const record& out)
{
    constexpr int most_rounds = 3;
    d_equalizer.take_known(symbol.plan);
    d_uncertainty = d_cells.data * d_cells.data_power / (d_cells.energy + 1e-20f);
    const bool is_training =
        d_cells.data == 0 && 3 * d_cells.known > d_model.band.carriers;
    for (int round = 1;; round++) {
        d_equalizer.update_residual();
        fit(out, false);
        if (!is_training || !measure_slopes(out) || round == most_rounds)
            return;
        d_moving = true;
        load_equalizer(symbol);
    }
}

void symbol_detector::cancel_ici(const job& symbol, const record& out, bool fresh)
{
    const symbol_plan& plan = symbol.plan;
    const auto cancel = [&](bool solve_fades) {
        d_equalizer.update_residual();
        d_equalizer.cancel(plan, solve_fades && !plan.prior_llrs ? &d_cells : nullptr);
        weigh_decisions();
        out.summary.work += 1 + solve_fades;
    };
    const bool thorough = symbol.effort == depth::thorough;
    set_weights(true);
    // With few points, a cheap pass first leaves EP fewer cells to solve. With many, EP
    // waits for the better channel that this first look gives.
    if (fresh && thorough && d_uncertainty > certain && !d_cells.is_dense)
        cancel(false);
    std::copy_n(d_equalizer.mean(), d_fft_len, d_last_mean.begin());
    cancel(thorough && !(d_cells.is_dense && fresh && !symbol.decoder));
    add_scaled(d_equalizer.mean(), -1, d_fft_len, d_last_mean.data());
    out.summary.change = energy(d_last_mean.data(), d_fft_len) / d_cells.data_power;
}

void symbol_detector::detect(job& symbol, const record& out, int round)
{
    symbol_plan& plan = symbol.plan;
    const bool fresh = round == 0 && !out.summary.visited;
    if (!d_moving || fresh) {
        decide_one_tap(symbol, 0, round == 0 ? &out.summary.phase_error : nullptr);
        turn_back(symbol, round == 0 ? out.summary.phase_error : 0);
        weigh_decisions();
        out.summary.work++;
    } else if (round == 0) {
        d_equalizer.resume(plan, out.cells, out.precision);
    }
    if (d_moving &&
        (symbol.effort == depth::thorough || !fresh || d_uncertainty > certain))
        cancel_ici(symbol, out, fresh);
    write_cells(out);
    out.summary.error_share = error_share();
    d_data_weight = data_weight_at(sum_of(out.precision, d_fft_len) * d_cells.data_power /
                                   d_model.band.carriers);

    if (symbol.decoder && d_uncertainty > nearly_certain) {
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
        const residual_sums& sums = d_residuals[antenna];
        ratio += sums.ratio;
        cells += sums.cells;
        // A symbol that is not what its plan says does more harm than so much noise
        // would.
        const float factor = out.summary.antennas[antenna].robust_weight =
            1 / std::pow(residual_excess(sums.ratio, sums.cells), 2);
        out.summary.antennas[antenna].information *= factor;
        for (int i = antenna * count; i < (antenna + 1) * count && factor < 1; i++) {
            out.measured[i].precision *= factor;
            out.measured[i].slope_precision *= factor;
        }
    }
    scale_precision(out.precision, 1 / residual_excess(ratio, cells), d_fft_len);
}

void symbol_detector::solve(job symbol, const record& out)
{
    symbol_summary& summary = out.summary;
    summary.phase_error = summary.change = summary.work = 0;
    const bool had_slopes = std::exchange(out.flags.has_slopes, false);
    const bool thorough = symbol.effort == depth::thorough;
    d_residuals = {};
    turn_back(symbol, symbol.phase);
    read_symbol(symbol);
    mark_cells(symbol.plan);
    choose_ici(symbol.effort);
    load_equalizer(symbol);

    const bool wants_data = d_cells.data > 0 && symbol.effort != depth::pilots,
               phase_is_known = symbol.common_phase == stage::phase::none;
    if (!wants_data || (d_cells.known > 0 && phase_is_known && error_share() > 1)) {
        fit_known(symbol, out);
        load_equalizer(symbol);
    }
    for (int round = 0; wants_data && round < (thorough ? 3 : 2); round++) {
        if (round > 0)
            load_equalizer(symbol);
        const float error_before = error_share();
        detect(symbol, out, round);
        d_equalizer.update_residual();
        fit(out, true);
        const bool improved =
            error_before - error_share() > slight_error * (1 + error_share());
        if (!improved || (d_uncertainty < certain && !thorough))
            break;
    }
    if (wants_data && thorough &&
        (d_missing < most_missing_for_slopes || had_slopes || lacks_slopes()) &&
        measure_slopes(out))
        summary.change = INFINITY;
    if (d_cells.data == 0) {
        decide_one_tap(symbol, 0, nullptr);
        write_cells(out);
        summary.error_share = error_share();
    }
    summary.visited = wants_data || d_cells.data == 0;
    summary.data_power = d_cells.data_power;
    summary.uncertainty = wants_data ? d_uncertainty : 0;
    if (wants_data && thorough && !symbol.plan.prior_llrs)
        discount_outliers(out.cells, d_equalizer.mean(), d_fft_len, out.precision);
    widen_by_residual(out);
    std::copy_n(d_fit.fitted(), d_antennas * d_stride, out.response);
}

} // namespace gr::chanest
