// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <vector>

// Small dense linear algebra. Eigen does most of the work, in one translation unit.
namespace gr::chanest {

//! A complex matrix, stored column after column.
class matrix
{
public:
    matrix() = default;
    matrix(int rows, int cols) { reset(rows, cols); }

    //! Zeros of a new shape; allocates only to grow past every earlier size.
    void reset(int rows, int cols)
    {
        d_rows = rows;
        d_cols = cols;
        d_values.assign(static_cast<size_t>(rows) * cols, 0);
    }

    int rows() const { return d_rows; }
    int cols() const { return d_cols; }
    gr_complexd* column(int col)
    {
        return d_values.data() + static_cast<size_t>(col) * d_rows;
    }
    const gr_complexd* column(int col) const
    {
        return d_values.data() + static_cast<size_t>(col) * d_rows;
    }
    gr_complexd& operator()(int row, int col) { return column(col)[row]; }
    const gr_complexd& operator()(int row, int col) const { return column(col)[row]; }

private:
    int d_rows = 0, d_cols = 0;
    std::vector<gr_complexd> d_values;
};

//! out = a b.
void product(const matrix& a, const matrix& b, matrix& out);
//! out = aᴴ b.
void adjoint_product(const matrix& a, const matrix& b, matrix& out);
//! out += a in, for two vectors.
void add_product(const matrix& a, const gr_complexd* in, gr_complexd* out);

//! Replaces the lower triangle of a Hermitian matrix by its Cholesky factor. Returns
//! false unless the matrix is positive definite.
bool cholesky(matrix& a);
//! Replaces \p rhs by a⁻¹ rhs, where \p factor is what cholesky() made of a.
void cholesky_solve(const matrix& factor, matrix& rhs);

//! Eigenvalues (largest first) and eigenvectors (columns) of a Hermitian matrix, of
//! which the lower triangle is read. Allocates. Returns false if it does not converge.
bool hermitian_eigen(const matrix& a, std::vector<double>& values, matrix& vectors);

} // namespace gr::chanest
