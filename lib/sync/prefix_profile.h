// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>

namespace gr::chanest {

//! The correlation coefficient of \p count samples with those \p lag later; 0 for
//! silence.
gr_complex repetition(const gr_complex* samples, int count, int lag);

/*!
 * \brief How well samples repeat fft_len later, by their place in the symbol period.
 *
 * They repeat best in the clean zone: from where the last path's prefix begins to where
 * the first path's ends. An FFT window that starts there sees one symbol only.
 */
class prefix_profile
{
public:
    struct zone {
        double centre, width; //!< samples
        double cfo;           //!< the carrier offset, less whole spacings
        double match; //!< the size of repetition() there; 0 if noise would show as much
    };

    explicit prefix_profile(const frame_format& fmt);

    void clear();
    //! Adds one period. Reads symbol_len + fft_len samples.
    void add(const gr_complex* samples);
    int periods() const { return d_periods; }

    zone clean_zone();
    //! Whether a window that starts at \p place does nearly as well as the best.
    bool is_clean(int place);

private:
    struct moments {
        gr_complexd product;
        double power;
        double coefficient() const { return std::abs(product) / (power + 1e-300); }
    };

    void integrate();
    //! Over \p count places about \p centre, round the period. Call integrate() first.
    moments around(int centre, int count) const;

    const int d_fft_len, d_cp_len, d_period;
    const int d_smoothing;
    int d_periods = 0;
    std::vector<gr_complex> d_products;
    std::vector<float> d_powers;
    std::vector<moments> d_integral;
};

} // namespace gr::chanest
