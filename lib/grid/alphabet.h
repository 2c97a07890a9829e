// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <array>
#include <cstdint>
#include <vector>

namespace gr::chanest {

/*!
 * \brief Soft and hard decisions on a constellation, many cells at a time.
 *
 * A cell is an unbiased estimate of a point with circular Gaussian error. Its precision
 * is 1 / variance; 0 means that nothing is known. Both must be finite. A constellation
 * whose bits each belong to I or to Q alone is worked axis by axis.
 */
class alphabet
{
public:
    static constexpr int most_bits = 8;

    //! A decoder's LLRs, if any: a row for each bit, `stride` apart.
    struct cell_priors {
        const float* llrs;
        int stride;
    };
    //! With `kinds`, only the cells of one kind are decided. The others get the moments
    //! given here, where no variances stand for zeros.
    struct selection {
        const uint8_t* kinds;
        int kind;
        const gr_complex* other_means;
        const float* other_variances;
    };

    //! Point i stands for the bits of i, most significant first. At most 256 points.
    explicit alphabet(const std::vector<gr_complex>& points);
    //! For cells that are occupied by something unknown: circular Gaussian values. It has
    //! no points and no bits, so only power() and posterior() say anything.
    static alphabet gaussian(float power);

    const std::vector<gr_complex>& points() const { return d_points; }
    int bits() const { return d_bits; }
    //! 16 points or more. In fading, most such cells stay in some doubt.
    bool is_dense() const { return d_bits > 3; }
    //! Mean of |point|².
    float power() const { return d_power; }
    //! The least squared distance between two points.
    float squared_spacing() const { return d_squared_spacing; }

    //! The index of the nearest point.
    void decide(const gr_complex* cells, int count, int* indices) const;
    //! Mean and variance of the sent point, given each cell. Works in place too.
    void posterior(const gr_complex* cells,
                   const float* precision,
                   int count,
                   gr_complex* mean,
                   float* variance,
                   const cell_priors& priors = {},
                   const selection& only = {}) const;
    //! Exact log P(1) / P(0), bits() values per cell.
    void
    llrs(const gr_complex* cells, const float* precision, int count, float* out) const;

    //! From the nearest point on each side: quicker, and exact for BPSK and QPSK. It
    //! writes a row of \p count values for each bit.
    void max_log_llrs(const gr_complex* cells,
                      const float* precision,
                      int count,
                      float* out) const;

    //! Points that are decided together: one axis, or the whole constellation.
    struct factor {
        std::vector<float> real, imag, power;
        std::vector<int> labels; //!< each point's share of the index

        //! Set if the points are evenly spaced along an axis.
        float lowest = 0, spacing = 0;
        std::array<int, 8> rising_labels{};
    };

private:
    alphabet() = default;

    std::vector<gr_complex> d_points;
    int d_bits = 0;
    float d_power = 0, d_squared_spacing = 0;
    std::vector<factor> d_factors;
};

} // namespace gr::chanest
