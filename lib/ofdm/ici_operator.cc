// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/ici_operator.h"

#include "ofdm/vector_ops.h"

#include <algorithm>

namespace gr::chanest {

ici_operator::ici_operator(int fft_len)
    : d_fft_len(fft_len), d_backward(fft_len, batch_fft::backward),
      d_forward(fft_len, batch_fft::forward), d_ramp(fft_len), d_coupling(fft_len)
{
    // The second division by fft_len normalises the pair of FFTs.
    for (int n = 0; n < fft_len; n++)
        d_ramp[n] = static_cast<float>((n - (fft_len - 1) / 2.0) / fft_len / fft_len);
    d_coupling[0] = 1;
    apply(d_coupling.data(), d_coupling.data());
    d_coupling[0] = 0;
}

void ici_operator::apply(const gr_complex* in, gr_complex* out)
{
    // A circulant matrix does not care where DC lies, so nothing is shifted.
    std::copy_n(in, d_fft_len, d_backward.in());
    d_backward.execute();
    multiply(d_backward.out(), d_ramp.data(), d_fft_len, d_forward.in());
    d_forward.execute();
    std::copy_n(d_forward.out(), d_fft_len, out);
}

} // namespace gr::chanest
