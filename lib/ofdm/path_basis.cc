// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/path_basis.h"

#include "ofdm/simd.h"
#include "ofdm/vector_ops.h"

namespace gr::chanest {

gr_complexd steering(int fft_len, int carrier, double delay)
{
    const int frequency = carrier - fft_len / 2;
    return std::polar(1.0, -2 * pi * frequency * delay / fft_len);
}

path_basis::path_basis(int fft_len, const std::vector<double>& delays)
    : d_fft_len(fft_len)
{
    for (const double delay : delays)
        for (int carrier = 0; carrier < fft_len; carrier++)
            d_columns.emplace_back(steering(fft_len, carrier, delay));
}

path_basis::path_basis(int fft_len, std::vector<gr_complex> columns)
    : d_fft_len(fft_len), d_columns(std::move(columns))
{
}

void path_basis::synthesize(const gr_complex* gains, gr_complex* response) const
{
    std::fill_n(response, d_fft_len, 0);
    for (int path = 0; path < paths(); path++)
        add_scaled(column(path), gains[path], d_fft_len, response);
}

void path_basis::correlate(const gr_complex* carriers, gr_complex* gains) const
{
    for (int path = 0; path < paths(); path++)
        gains[path] = inner_product(column(path), carriers, d_fft_len);
}

} // namespace gr::chanest
