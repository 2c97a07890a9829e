// SPDX-License-Identifier: GPL-3.0-or-later
#include "math/fft.h"

#include "math/vector_ops.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <cmath>
#include <mutex>
#include <new>

namespace gr::chanest {
namespace {

gr_complex* allocate_zeros(int count)
{
    auto* memory = reinterpret_cast<gr_complex*>(fftwf_alloc_complex(count));
    if (!memory)
        throw std::bad_alloc();
    std::fill_n(memory, count, 0);
    return memory;
}

void destroy_plan(fftwf_plan plan)
{
    const std::lock_guard lock(fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

} // namespace

batch_fft::batch_fft(int length, direction sign, int batch)
    : d_in(allocate_zeros(length * batch), fftwf_free),
      d_out(allocate_zeros(length * batch), fftwf_free), d_plan(nullptr, destroy_plan)
{
    // A measured plan would differ from run to run, and the rounding with it.
    const std::lock_guard lock(fft::planner::mutex());
    d_plan.reset(fftwf_plan_many_dft(1, &length, batch,
                                     reinterpret_cast<fftwf_complex*>(in()), nullptr, 1,
                                     length, reinterpret_cast<fftwf_complex*>(out()),
                                     nullptr, 1, length, sign, FFTW_ESTIMATE));
}

void batch_fft::execute() { fftwf_execute(d_plan.get()); }

symbol_transform::symbol_transform(int fft_len)
    : d_fft_len(fft_len), d_scale(1 / std::sqrt(static_cast<float>(fft_len))),
      d_forward(fft_len, batch_fft::forward), d_backward(fft_len, batch_fft::backward)
{
}

void symbol_transform::to_carriers(const gr_complex* time, gr_complex* carriers)
{
    const int negative = d_fft_len / 2, rest = d_fft_len - negative;
    std::copy_n(time, d_fft_len, d_forward.in());
    d_forward.execute();
    scale(d_forward.out() + rest, d_scale, negative, carriers);
    scale(d_forward.out(), d_scale, rest, carriers + negative);
}

void symbol_transform::to_time(const gr_complex* carriers, gr_complex* time)
{
    const int negative = d_fft_len / 2, rest = d_fft_len - negative;
    std::copy_n(carriers, negative, d_backward.in() + rest);
    std::copy_n(carriers + negative, rest, d_backward.in());
    d_backward.execute();
    scale(d_backward.out(), d_scale, d_fft_len, time);
}

} // namespace gr::chanest
