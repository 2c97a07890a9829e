// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fading_path.h"

#include "ofdm/simd.h"

#include <cmath>

namespace gr::chanest {
namespace {

//! The standard's distributions differ between libraries; this does not.
double uniform(std::mt19937_64& random) { return std::ldexp(random() >> 11, -53); }

//! Each step is the waves' Taylor series about its middle, to the third order.
CHANEST_KERNEL void sum_waves(fading_path::wave_bank& bank, int step, gr_complex* gains)
{
    for (int start = 0; start < fading_path::block_len; start += step) {
        double x0 = 0, y0 = 0, x1 = 0, y1 = 0, x2 = 0, y2 = 0, x3 = 0, y3 = 0;
#pragma omp simd reduction(+ : x0, y0, x1, y1, x2, y2, x3, y3)
        for (int w = 0; w < fading_path::wave_bank::size; w++) {
            const double x = bank.real[w], y = bank.imag[w], s = bank.speed[w],
                         s2 = s * s;
            x0 += x;
            y0 += y;
            x1 -= s * y;
            y1 += s * x;
            x2 -= s2 * x;
            y2 -= s2 * y;
            x3 += s2 * s * y;
            y3 -= s2 * s * x;
            bank.real[w] = x * bank.turn_real[w] - y * bank.turn_imag[w];
            bank.imag[w] = x * bank.turn_imag[w] + y * bank.turn_real[w];
        }
        const float a0 = x0, a1 = x1, a2 = x2 / 2, a3 = x3 * (1.0 / 6);
        const float b0 = y0, b1 = y1, b2 = y2 / 2, b3 = y3 * (1.0 / 6);
        float* out = as_floats(gains + start);
        for (int n = 0; n < step; n++) {
            const float t = n - 0.5f * (step - 1);
            out[2 * n] = a0 + t * (a1 + t * (a2 + t * a3));
            out[2 * n + 1] = b0 + t * (b1 + t * (b2 + t * b3));
        }
    }
}

} // namespace

fading_path::fading_path(double scattered_power,
                         gr_complexd direct_gain,
                         double direct_shift,
                         std::mt19937_64& random)
    : d_first_angle(0.05 + 0.4 * uniform(random)) // at 0 and 0.5 the waves pair up
{
    for (int w = 0; w <= waves; w++) {
        const gr_complexd gain = w == waves
                                     ? direct_gain
                                     : std::polar(std::sqrt(scattered_power / waves),
                                                  2 * pi * uniform(random));
        d_waves.real[w] = gain.real();
        d_waves.imag[w] = gain.imag();
    }
    d_waves.speed[waves] = 2 * pi * direct_shift;
    set_doppler(0);
}

void fading_path::advance(double samples)
{
    for (int w = 0; w <= waves; w++) {
        const gr_complexd gain = gr_complexd(d_waves.real[w], d_waves.imag[w]) *
                                 std::polar(1.0, d_waves.speed[w] * samples);
        d_waves.real[w] = gain.real();
        d_waves.imag[w] = gain.imag();
    }
}

void fading_path::set_doppler(double doppler)
{
    advance(-0.5 * (d_step - 1));
    for (int w = 0; w < waves; w++)
        d_waves.speed[w] =
            2 * pi * doppler * std::cos(2 * pi * (w + d_first_angle) / waves);

    // Half a radian per step keeps the cubic's error below -75 dB.
    const double fastest = std::max(2 * pi * doppler, std::abs(d_waves.speed[waves]));
    for (d_step = block_len; d_step > 1 && fastest * d_step > 0.5;)
        d_step /= 2;
    for (int w = 0; w <= waves; w++) {
        d_waves.turn_real[w] = std::cos(d_waves.speed[w] * d_step);
        d_waves.turn_imag[w] = std::sin(d_waves.speed[w] * d_step);
    }
    advance(0.5 * (d_step - 1));
}

void fading_path::generate(gr_complex* gains) { sum_waves(d_waves, d_step, gains); }

} // namespace gr::chanest
