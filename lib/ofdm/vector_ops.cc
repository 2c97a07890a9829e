// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/vector_ops.h"

#include "ofdm/simd.h"

namespace gr::chanest {

CHANEST_KERNEL float energy(const gr_complex* a, int count)
{
    const float* x = as_floats(a);
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < 2 * count; i++)
        sum += x[i] * x[i];
    return sum;
}

CHANEST_KERNEL gr_complex inner_product(const gr_complex* a,
                                        const gr_complex* b,
                                        int count)
{
    const float *x = as_floats(a), *y = as_floats(b);
    float real = 0, imag = 0;
#pragma omp simd reduction(+ : real, imag)
    for (int i = 0; i < count; i++) {
        real += x[2 * i] * y[2 * i] + x[2 * i + 1] * y[2 * i + 1];
        imag += x[2 * i] * y[2 * i + 1] - x[2 * i + 1] * y[2 * i];
    }
    return { real, imag };
}

CHANEST_KERNEL void
multiply(const gr_complex* a, const gr_complex* b, int count, gr_complex* out)
{
    const float *x = as_floats(a), *y = as_floats(b);
    float* z = as_floats(out);
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float real = x[2 * i] * y[2 * i] - x[2 * i + 1] * y[2 * i + 1];
        z[2 * i + 1] = x[2 * i] * y[2 * i + 1] + x[2 * i + 1] * y[2 * i];
        z[2 * i] = real;
    }
}

CHANEST_KERNEL void
multiply_conj(const gr_complex* a, const gr_complex* b, int count, gr_complex* out)
{
    const float *x = as_floats(a), *y = as_floats(b);
    float* z = as_floats(out);
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float real = x[2 * i] * y[2 * i] + x[2 * i + 1] * y[2 * i + 1];
        z[2 * i + 1] = x[2 * i] * y[2 * i + 1] - x[2 * i + 1] * y[2 * i];
        z[2 * i] = real;
    }
}

CHANEST_KERNEL void scale(const gr_complex* a, float factor, int count, gr_complex* out)
{
    const float* x = as_floats(a);
    float* z = as_floats(out);
#pragma omp simd
    for (int i = 0; i < 2 * count; i++)
        z[i] = factor * x[i];
}

CHANEST_KERNEL void
add_scaled(const gr_complex* a, gr_complex factor, int count, gr_complex* out)
{
    const float* x = as_floats(a);
    float* z = as_floats(out);
    const float real = factor.real(), imag = factor.imag();
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float x_real = x[2 * i], x_imag = x[2 * i + 1];
        z[2 * i] += real * x_real - imag * x_imag;
        z[2 * i + 1] += real * x_imag + imag * x_real;
    }
}

bool carries_signal(const gr_complex* a, int count)
{
    const float total = energy(a, count);
    return total > 1e-30f && total < 1e30f;
}

} // namespace gr::chanest
