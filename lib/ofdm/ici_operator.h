// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/transform.h"

#include <vector>

namespace gr::chanest {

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
    //! Φ(k + distance, k), for |distance| < fft_len.
    gr_complex coupling(int distance) const
    {
        return d_coupling[distance < 0 ? distance + d_fft_len : distance];
    }

private:
    int d_fft_len;
    batch_fft d_backward, d_forward;
    std::vector<gr_complex> d_ramp, d_coupling;
};

} // namespace gr::chanest
