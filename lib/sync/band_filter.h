// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "math/fft.h"

#include <gnuradio/chanest/frame_format.h>

namespace gr::chanest {

//! The part of the spectrum that a frame format fills.
struct occupied_band {
    explicit occupied_band(const frame_format& fmt);

    std::vector<float> powers; //!< of each carrier, summed over the rows
    std::vector<int> used;     //!< the carriers that any row uses, ascending
    //! Their number, if all were of one power: (Σ p)² / Σ p².
    double effective_carriers = 0;
    //! The share of the power in pilots whose carrier has a pilot in the next row too.
    double continual_share = 0;
    double resolution; //!< the smallest difference of delays that it shows, in samples
};

/*!
 * \brief Keeps out of the prefix correlation what is not the signal.
 *
 * It stops the noise outside the format's band, and lowers peaks inside it, which the
 * front end may not touch, to the signal's level. It has zero phase, so timing stays as
 * it is. Where it would remove little it is bypassed, which costs nothing and keeps the
 * prefix's edges sharp.
 */
class band_filter
{
public:
    //! apply() takes at most \p longest samples.
    band_filter(const frame_format& fmt, const occupied_band& band, int longest);

    //! Takes the spectrum of \p count samples. Its periodograms all count alike.
    void measure(const gr_complex* samples, int64_t count);
    //! For that spectrum, and a CFO within \p reach spacings of \p cfo.
    void design(double cfo, int reach);

    //! Reads fft_len / 2 samples beyond both ends. The result is valid until the next
    //! call.
    const gr_complex* apply(const gr_complex* samples, int count);

    //! Independent values per sample that comes out, from 0 to 1.
    double bandwidth() const { return d_bandwidth; }

private:
    float signal_level(int first, int width);
    void make_response();

    const int d_fft_len, d_first_used, d_last_used;
    const double d_effective_carriers;
    symbol_transform d_transform;
    batch_fft d_forward, d_backward; //!< of the overlap-save blocks
    std::vector<float> d_spectrum, d_sorted;
    std::vector<gr_complex> d_taper, d_carriers, d_response, d_output;
    bool d_bypassed = true;
    double d_bandwidth = 1;
};

} // namespace gr::chanest
