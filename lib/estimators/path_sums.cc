// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimators/path_sums.h"

#include "ofdm/simd.h"

namespace gr::chanest {
namespace {

constexpr int cells_per_vector = 4;

//! Each complex value times j.
CHANEST_INLINE void turn_quarter(float8& v)
{
    v = __builtin_shufflevector(v, v, 1, 0, 3, 2, 5, 4, 7, 6) *
        float8{ -1, 1, -1, 1, -1, 1, -1, 1 };
}

} // namespace

CHANEST_KERNEL void sum_paths(const path_basis& basis,
                              int fft_len,
                              const gr_complex* gains,
                              gr_complex* response)
{
    constexpr int vectors = 4, stride = vectors * cells_per_vector;
    const int paths = basis.paths();
    int first = 0;
    for (; first + stride <= fft_len; first += stride) {
        float8 by_real[vectors] = {}, by_imag[vectors] = {};
        for (int path = 0; path < paths; path++)
            for (int v = 0; v < vectors; v++) {
                const auto column =
                    load<float8>(basis.column(path) + first + v * cells_per_vector);
                by_real[v] += gains[path].real() * column;
                by_imag[v] += gains[path].imag() * column;
            }
        for (int v = 0; v < vectors; v++) {
            turn_quarter(by_imag[v]);
            store(response + first + v * cells_per_vector, by_real[v] + by_imag[v]);
        }
    }
    for (; first < fft_len; first++) {
        response[first] = 0;
        for (int path = 0; path < paths; path++)
            response[first] += gains[path] * basis.column(path)[first];
    }
}

CHANEST_KERNEL void match_paths(const path_basis& basis,
                                int fft_len,
                                const gr_complex* carriers,
                                gr_complex* gains)
{
    constexpr int vectors = 2, stride = vectors * cells_per_vector;
    const int paths = basis.paths(), whole = fft_len / stride * stride;
    for (int path = 0; path < paths; path++) {
        const gr_complex* column = basis.column(path);
        float8 real[vectors] = {}, crossed[vectors] = {};
        for (int first = 0; first < whole; first += stride)
            for (int v = 0; v < vectors; v++) {
                const auto f = load<float8>(column + first + v * cells_per_vector);
                const auto y = load<float8>(carriers + first + v * cells_per_vector);
                real[v] += f * y;
                crossed[v] += f * __builtin_shufflevector(y, y, 1, 0, 3, 2, 5, 4, 7, 6);
            }
        gains[path] = { sum_lanes(real[0] + real[1]),
                        sum_lanes((crossed[0] + crossed[1]) *
                                  float8{ 1, -1, 1, -1, 1, -1, 1, -1 }) };
        for (int carrier = whole; carrier < fft_len; carrier++)
            gains[path] += std::conj(column[carrier]) * carriers[carrier];
    }
}

} // namespace gr::chanest
