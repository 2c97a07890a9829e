// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/multipath.h"

#include "channel/gaussian_noise.h"
#include "ofdm/checks.h"
#include "ofdm/simd.h"
#include "ofdm/vector_ops.h"

#include <cmath>

namespace gr::chanest {
namespace {

using delay_line = multipath::delay_line;

// Samples are always worked in whole tiles, so that rounding does not depend on where
// the stream was cut. Every buffer has a tile to spare.
constexpr int sample_tile = 32, tile_vectors = sample_tile / 4;
constexpr int gain_stride = fading_path::block_len + sample_tile;

std::vector<delay_line> make_lines(const std::vector<double>& delays)
{
    std::vector<delay_line> lines;
    for (const double delay : check_delays(delays, frame_format::max_fft_len)) {
        const int whole = static_cast<int>(std::ceil(delay));
        const bool fractional = whole != delay;
        lines.push_back({ fractional ? whole - sinc_reach : whole, fractional,
                          design_sinc(whole - delay) });
    }
    return lines;
}

//! What the filters really do to each carrier, their droop at the band's edge included.
path_basis line_responses(const std::vector<delay_line>& lines, int fft_len, int backoff)
{
    std::vector<gr_complex> columns;
    for (const delay_line& line : lines) {
        for (int carrier = 0; carrier < fft_len; carrier++) {
            const gr_complexd older = steering(fft_len, carrier, 1);
            gr_complexd sum = line.fractional ? 0 : 1;
            for (size_t t = 0; line.fractional && t < line.taps.size(); t++)
                sum = sum * older + static_cast<double>(line.taps[t]);
            columns.emplace_back(sum * steering(fft_len, carrier, line.lag + backoff));
        }
    }
    return { fft_len, std::move(columns) };
}

double
per_path(const char* name, const std::vector<double>& values, size_t path, size_t paths)
{
    if (!values.empty() && values.size() != paths)
        reject(std::string("the length of ") + name, to_text(values.size()),
               "0 or " + to_text(paths) + ", one for each of the delays");
    return values.empty() ? 0 : values[path];
}

//! Taps four samples apart read the same vectors, so each load serves four of them.
CHANEST_INLINE void filter_tile(const sinc_taps& taps, const float* x, float8* out)
{
    for (size_t group = 0; group < taps.size(); group += 16) {
        for (size_t first = group; first < group + 4; first++) {
            const float tap[4] = { taps[first], taps[first + 4], taps[first + 8],
                                   taps[first + 12] };
#pragma GCC unroll 11
            for (int j = 0; j < tile_vectors + 3; j++) {
                const auto samples = load<float8>(x + 2 * first + 8 * j);
#pragma GCC unroll 4
                for (int t = 0; t < 4; t++)
                    if (j - t >= 0 && j - t < tile_vectors)
                        out[j - t] += tap[t] * samples;
            }
        }
    }
}

CHANEST_KERNEL void mix_tile(const std::vector<delay_line>& lines,
                             const gr_complex* now,
                             const gr_complex* gains,
                             const gr_complex* noise,
                             gr_complex* out)
{
    for (int v = 0; v < tile_vectors; v++)
        store(out + 4 * v, load<float8>(noise + 4 * v));
    for (const delay_line& line : lines) {
        float8 delayed[tile_vectors] = {};
        if (line.fractional)
            filter_tile(line.taps, as_floats(now - line.lag - (2 * sinc_reach - 1)),
                        delayed);
#pragma GCC unroll 8
        for (int v = 0; v < tile_vectors; v++) {
            const float8 x =
                line.fractional ? delayed[v] : load<float8>(now - line.lag + 4 * v);
            const auto g = load<float8>(gains + 4 * v);
            store(out + 4 * v,
                  load<float8>(out + 4 * v) +
                      __builtin_shufflevector(g, g, 0, 0, 2, 2, 4, 4, 6, 6) * x +
                      __builtin_shufflevector(g, g, 1, 1, 3, 3, 5, 5, 7, 7) *
                          turned_quarter(x));
        }
        gains += gain_stride;
    }
}

} // namespace

multipath::multipath(const frame_format& fmt, const multipath_channel::config& config)
    : d_fft_len(fmt.fft_len()),
      d_signal_power(check_positive("signal_power", config.signal_power)),
      d_clock_ratio(1 + 1e-6 * check_range("clock_ppm", config.clock_ppm, -1000, 1000)),
      d_random(config.seed), d_lines(make_lines(config.delays)),
      d_meter(line_responses(d_lines,
                             d_fft_len,
                             check_count("backoff", config.backoff, 0, fmt.cp_len())),
              d_fft_len,
              fmt.symbol_len(),
              fmt.cp_len() - config.backoff),
      d_clean(max_input), d_gains(d_lines.size() * gain_stride), d_noise(gain_stride),
      d_rotation(fading_path::block_len), d_rotated(fading_path::block_len)
{
    const size_t paths = d_lines.size();
    check_powers(config.powers, paths);
    for (size_t path = 0; path < paths; path++) {
        const double k = per_path("k_factors", config.k_factors, path, paths);
        const double shift = per_path("shifts", config.shifts, path, paths);
        const double phase = per_path("phases", config.phases, path, paths);
        const double scattered =
            config.powers[path] / (1 + check_range("k_factors", k, 0, INFINITY));
        d_paths.emplace_back(scattered,
                             std::polar(std::sqrt(config.powers[path] - scattered),
                                        check_range("phases", phase, -1000, 1000)),
                             check_range("shifts", shift, -1, 1) / d_fft_len, d_random);
        d_history = std::max(d_history, d_lines[path].lag + 2 * sinc_reach);
        d_lookahead = std::max(d_lookahead, -d_lines[path].lag);
    }
    if (config.clock_ppm != 0)
        d_resampler.emplace(config.clock_ppm, max_input);
    d_samples.resize(d_history + max_output + sample_tile);
    d_filled = d_history;
    set_doppler(config.doppler);
    set_snr_db(config.snr_db);
    set_cfo(config.cfo);
}

void multipath::set_doppler(double doppler)
{
    check_range("doppler", doppler, 0, 1);
    for (fading_path& path : d_paths)
        path.set_doppler(doppler / d_fft_len);
}

void multipath::set_snr_db(double snr_db)
{
    d_noise_var = d_signal_power *
                  std::pow(10, -check_range("snr_db", snr_db, -100, INFINITY) / 10);
}

void multipath::set_cfo(double cfo)
{
    d_cfo_step =
        2 * pi * check_range("cfo", cfo, -0.5 * d_fft_len, 0.5 * d_fft_len) / d_fft_len;
    for (int n = 0; n < fading_path::block_len; n++)
        d_rotation[n] = std::polar(1.0, d_cfo_step * n);
}

void multipath::next_block()
{
    constexpr int length = fading_path::block_len;
    const bool rotates = d_cfo_step != 0 || d_cfo_phase != 0;
    if (rotates) {
        std::fill(d_rotated.begin(), d_rotated.end(), 0);
        add_scaled(d_rotation.data(), gr_complex(std::polar(1.0, d_cfo_phase)), length,
                   d_rotated.data());
        d_cfo_phase = std::remainder(d_cfo_phase + d_cfo_step * length, 2 * pi);
    }
    for (size_t path = 0; path < d_paths.size(); path++) {
        gr_complex* gains = &d_gains[path * gain_stride];
        d_paths[path].generate(gains);
        if (rotates)
            multiply(gains, d_rotated.data(), length, gains);
    }
    gaussian_noise(d_random, d_noise_var, length, d_noise.data());
    d_block_position = 0;
}

void multipath::append(const gr_complex* in, int count)
{
    if (d_resampler)
        count = d_resampler->process(in, count, &d_samples[d_filled]);
    else
        std::copy_n(in, count, &d_samples[d_filled]);
    d_filled += count;
}

void multipath::emit(output& out)
{
    const int ready = std::max(d_filled - d_lookahead - d_history, 0);
    for (int done = 0; done < ready;) {
        if (d_block_position == fading_path::block_len)
            next_block();
        const int count = std::min(
            { sample_tile, ready - done, fading_path::block_len - d_block_position });
        const gr_complex* gains = &d_gains[d_block_position];
        gr_complex mixed[sample_tile];
        const bool whole = count == sample_tile;
        mix_tile(d_lines, &d_samples[d_history + done], gains, &d_noise[d_block_position],
                 whole ? out.samples + done : mixed);
        if (!whole)
            std::copy_n(mixed, count, out.samples + done);
        if (out.response) {
            const int used = out.symbol_count * d_fft_len;
            out.symbol_count +=
                d_meter.add(gains, gain_stride, count, out.response + used,
                            out.slope ? out.slope + used : nullptr);
        }
        d_block_position += count;
        done += count;
    }
    d_filled -= ready;
    std::memmove(d_samples.data(), &d_samples[ready], d_filled * sizeof(gr_complex));
    out.sample_count = ready;
    d_call_output = d_outputs;
    d_outputs += ready;
}

void multipath::process(const gr_complex* in, int count, output& out)
{
    if (!std::isfinite(energy(in, count))) {
        std::replace_copy_if(
            in, in + count, d_clean.begin(),
            [](gr_complex sample) { return !std::isfinite(std::norm(sample)); }, 0);
        in = d_clean.data();
    }
    d_call_input = d_inputs;
    d_inputs += count;
    append(in, count);
    emit(out);
}

void multipath::flush(output& out)
{
    const gr_complex zeros[sinc_reach] = {};
    if (d_resampler)
        append(zeros, sinc_reach);
    std::fill_n(&d_samples[d_filled], d_lookahead, 0);
    d_filled += d_lookahead;
    emit(out);
}

int64_t multipath::output_index(int index) const
{
    return std::max<int64_t>(
        std::llround((d_call_input + index) / d_clock_ratio) - d_call_output, 0);
}

} // namespace gr::chanest
