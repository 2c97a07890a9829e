// SPDX-License-Identifier: GPL-3.0-or-later
#include "math/jacobi_eigen.h"

#include "support/catch.h"
#include "support/reference.h"

using namespace gr::chanest;
using reference::turn;

TEST_CASE("jacobi_eigen finds the spectrum and the tones of a circulant matrix")
{
    const int size = GENERATE(1, 2, 7, 20, 52), rank = GENERATE_COPY(size, size / 2 + 1);
    const float level = GENERATE(1e-3f, 1.0f, 1e3f);
    CAPTURE(size, rank, level);
    const auto eigenvalue = [&](int tone) {
        return tone < rank ? std::pow(0.85, tone) : 0;
    };
    std::vector<gr_complex> columns(size * size);
    for (int place = 0; place < size * size; place++)
        for (int tone = 0; tone < rank; tone++)
            columns[place] += gr_complex(
                level * eigenvalue(tone) / size *
                turn(tone * (place % size - place / size) / static_cast<double>(size)));

    std::vector<float> values(size);
    jacobi_eigen(columns.data(), size, values.data());
    for (int tone = 0; tone < size; tone++)
        CHECK(values[tone] / level ==
              Approx(eigenvalue(tone)).epsilon(1e-3).margin(1e-5));
    for (int tone = 0; tone < rank; tone++) {
        gr_complexd overlap = 0;
        for (int row = 0; row < size; row++)
            overlap += gr_complexd(columns[tone * size + row]) *
                       turn(-tone * row / static_cast<double>(size));
        CHECK(std::norm(overlap) / size == Approx(1).margin(2e-3));
    }
}
