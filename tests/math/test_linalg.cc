// SPDX-License-Identifier: GPL-3.0-or-later
#include "math/linalg.h"

#include "math/simd.h"
#include "support/catch.h"

#include <cmath>

using namespace gr::chanest;

namespace {

constexpr gr_complexd rho(0.6, 0.3);

//! The covariance of a first-order autoregression, whose factor and inverse are known.
matrix autoregressive(int size)
{
    matrix a(size, size);
    for (int col = 0; col < size; col++)
        for (int row = col; row < size; row++) {
            a(row, col) = std::pow(rho, row - col);
            a(col, row) = std::conj(a(row, col));
        }
    return a;
}

} // namespace

TEST_CASE("cholesky and cholesky_solve give the closed forms of an autoregression")
{
    const int size = GENERATE(2, 7, 40);
    const double innovation = 1 - std::norm(rho);
    matrix factor = autoregressive(size), inverse(size, size);
    REQUIRE(cholesky(factor));
    for (int i = 0; i < size; i++)
        inverse(i, i) = 1;
    cholesky_solve(factor, inverse);

    for (int col = 0; col < size; col++)
        for (int row = col; row < size; row++) {
            const gr_complexd lower =
                std::pow(rho, row - col) * (col ? std::sqrt(innovation) : 1);
            CHECK(std::abs(factor(row, col) - lower) < 1e-12);
            const double diagonal = row == 0 || row == size - 1 ? 1 : 1 + std::norm(rho);
            const gr_complexd tridiagonal = row == col       ? diagonal
                                            : row == col + 1 ? -rho
                                                             : 0;
            CHECK(std::abs(inverse(row, col) - tridiagonal / innovation) < 1e-12);
        }
}

TEST_CASE("cholesky refuses what is not positive definite")
{
    matrix a = autoregressive(5);
    a(4, 1) = GENERATE(as<double>(), 3, NAN, INFINITY);
    CHECK(!cholesky(a));
}

TEST_CASE("hermitian_eigen gives the spectrum of a second difference")
{
    constexpr int size = 9;
    matrix a(size, size), vectors, image, diagonal;
    for (int i = 0; i < size; i++) {
        a(i, i) = 2;
        if (i > 0) {
            a(i, i - 1) = { 0, 1 };
            a(i - 1, i) = { 0, -1 };
        }
    }
    std::vector<double> values;
    REQUIRE(hermitian_eigen(a, values, vectors));
    product(a, vectors, image);
    adjoint_product(vectors, image, diagonal);
    for (int col = 0; col < size; col++) {
        CHECK(values[col] == Approx(2 + 2 * std::cos(pi * (col + 1) / (size + 1))));
        for (int row = 0; row < size; row++)
            CHECK(std::abs(diagonal(row, col) - (row == col ? values[col] : 0)) < 1e-12);
    }
}
