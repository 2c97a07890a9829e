// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "math/fft.h"

#include <volk/volk_alloc.hh>

#include <vector>

namespace gr::chanest {

//! The mean squares of the ramp across an FFT window, and of its square less that mean.
constexpr float ramp_power = 1.0f / 12, parabola_power = 1.0f / 180;

/*!
 * \brief The inter-carrier interference of a channel that is linear in time.
 *
 * At sample n of the window a carrier's gain is response + slope · ramp(n), with
 * ramp(n) = (n - (N - 1) / 2) / N. Then
 *
 *     received = response ∘ sent + Φ (slope ∘ sent),    Φ = F diag(ramp) Fᴴ.
 *
 * Φ is Hermitian and circulant, with a zero diagonal and rows of energy close to 1/12.
 */
class ici_operator
{
public:
    explicit ici_operator(int fft_len);

    //! out = Φ in, by two FFTs. Works in place too.
    void apply(const gr_complex* in, gr_complex* out);
    //! The same without copies: fill input(), which is left as it is, and read the result
    //! before the next call.
    gr_complex* input() { return d_backward.in(); }
    const gr_complex* apply_to_input();

    //! Φ(k + distance, k), for |distance| < fft_len.
    gr_complex coupling(int distance) const
    {
        return d_coupling[distance < 0 ? distance + d_fft_len : distance];
    }
    //! Φ²(k + distance, k), for |distance| < fft_len. At 0 it is the energy of a row.
    gr_complex squared_coupling(int distance) const
    {
        return d_squared_coupling[distance < 0 ? distance + d_fft_len : distance];
    }

private:
    int d_fft_len;
    batch_fft d_backward, d_forward;
    volk::vector<float> d_ramp; //!< each value twice, for the real and the imaginary part
    volk::vector<gr_complex> d_coupling, d_squared_coupling;
};

} // namespace gr::chanest
