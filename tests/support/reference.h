// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Plain arithmetic in double, which shares no code with the library.

#include <gnuradio/gr_complex.h>

#include <cmath>
#include <random>
#include <vector>

namespace reference {

using column = std::vector<gr_complexd>;
using square = std::vector<column>; //!< row by row

//! Circular Gaussian values of unit variance.
class gaussian
{
public:
    gr_complex operator()() { return { d_normal(d_random), d_normal(d_random) }; }

private:
    std::mt19937 d_random{ 1 };
    std::normal_distribution<float> d_normal{ 0, std::sqrt(0.5f) };
};

//! exp(2 pi j cycles)
inline gr_complexd turn(double cycles) { return std::polar(1.0, 2 * M_PI * cycles); }

//! aᴴ b
inline gr_complexd dot(const column& a, const column& b)
{
    gr_complexd sum = 0;
    for (size_t i = 0; i < a.size(); i++)
        sum += std::conj(a[i]) * b[i];
    return sum;
}

//! Gauss-Jordan elimination, for a positive definite matrix.
inline column solve(square a, column b)
{
    for (size_t pivot = 0; pivot < b.size(); pivot++) {
        for (size_t row = 0; row < b.size(); row++) {
            const gr_complexd factor = row == pivot ? 0 : a[row][pivot] / a[pivot][pivot];
            for (size_t col = pivot; col < b.size(); col++)
                a[row][col] -= factor * a[pivot][col];
            b[row] -= factor * b[pivot];
        }
    }
    for (size_t row = 0; row < b.size(); row++)
        b[row] /= a[row][row];
    return b;
}

} // namespace reference
