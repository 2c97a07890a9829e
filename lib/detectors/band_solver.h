// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <vector>

namespace gr::chanest {

/*!
 * \brief Regularised least squares with the banded matrix diag(response) + Φ diag(slope).
 *
 * A banded factorisation is serial, so `lanes` separate problems are solved side by side,
 * one in each lane of a vector register.
 */
class band_solver
{
public:
    static constexpr int lanes = 8;
    static constexpr int max_reach = 16;

    using lane_floats =
        float __attribute__((vector_size(lanes * sizeof(float)), aligned(4)));
    struct lane_complex {
        lane_floats real, imag;

        gr_complex operator[](int lane) const { return { real[lane], imag[lane] }; }
        void put(int lane, gr_complex value)
        {
            real[lane] = value.real();
            imag[lane] = value.imag();
        }
    };

    //! One unknown and one observation of every problem.
    struct position {
        lane_complex response, slope; //!< the unknown's column
        lane_complex observed;
        lane_floats weight; //!< of the observation: 1 / its noise
        lane_complex
            value; //!< the unknown's prior mean, which solve() makes the posterior
        lane_floats variance; //!< written by solve()
    };

    //! \p couplings are Φ(k + distance, k) from -reach to reach.
    band_solver(int length, std::vector<gr_complex> couplings, float prior_variance);

    int length() const { return d_length; }
    position& operator[](int index) { return d_positions[index]; }
    //! Observations within the reach of either end are left out.
    void solve();

private:
    int d_length;
    float d_prior_precision;
    std::vector<gr_complex> d_couplings;
    std::vector<position> d_positions;
    std::vector<lane_complex> d_band;
};

} // namespace gr::chanest
