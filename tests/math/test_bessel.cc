// SPDX-License-Identifier: GPL-3.0-or-later
#include "math/bessel.h"
#include "support/catch.h"

#include <cmath>

using namespace gr::chanest;

TEST_CASE("bessel_i0 is the mean of exp(x cos t) over a period")
{
    const double x = GENERATE(0.0, 1e-9, 0.5, -3.0, 5.0, 14.0, 100.0);
    constexpr int points = 256;
    double sum = 0;
    for (int i = 0; i < points; i++)
        sum += std::exp(x * std::cos(2 * M_PI * i / points));
    CHECK(bessel_i0(x) == Approx(sum / points).epsilon(1e-13));
}
