// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <limits>

namespace gr::chanest {

//! The modified Bessel function of order 0, by its power series, whose terms are all
//! positive. libc++ lacks the special functions of C++17.
inline double bessel_i0(double x)
{
    double sum = 1;
    double term = 1;
    for (int k = 1; term > sum * std::numeric_limits<double>::epsilon(); k++) {
        term *= x * x / (4.0 * k * k);
        sum += term;
    }
    return sum;
}

} // namespace gr::chanest
