// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>

#include <string>
#include <vector>

namespace gr::chanest {

struct precoding_config {
    frame_format::sptr fmt;
    std::string scheme = "generalized"; //!< or "simple", or "none"
    double strength = 0.5;
    int transmitters = 1;
};

/*!
 * \brief The precoding matrices (3.7), (4.1) and (4.2): the identity, scaled, plus rank
 * one.
 *
 * They act on the carriers that hold data in every row that has any, and leave the mean
 * of the constellation as it is. Off its diagonal, the covariance of the result is
 * correlation() · g gᴴ times that of a point, where g is pattern().
 */
class precoding
{
public:
    explicit precoding(const precoding_config& config);

    const std::vector<int>& carriers() const { return d_carriers; }
    const std::vector<gr_complex>& pattern() const { return d_pattern; }
    //! It is strongest in the rows whose index is the transmitter's, modulo transmitters.
    double correlation(int transmitter, int row) const;

    //! In place, on a whole symbol. \p variance, which may be null, is that of
    //! independent errors in the cells.
    void apply(int transmitter, int row, gr_complex* cells, float* variance) const;
    //! The inverse. A cell of infinite variance comes out as zero.
    void invert(int transmitter, int row, gr_complex* cells, float* variance) const;
    //! Takes what the carriers have in common out of a precoded symbol, and \p response
    //! times that out of the \p received one.
    void remove_shared(int row,
                       const gr_complex* response,
                       gr_complex* sent,
                       gr_complex* received) const;

private:
    //! x = direct · d + spread · sign · (the reference cell, or the sum of all).
    struct weights {
        gr_complexd direct, spread;
    };
    weights forward(int transmitter, int row) const;
    //! In the sum, the mean of the others stands in for a cell of variance above \p
    //! limit.
    void transform(const weights& matrix,
                   float limit,
                   gr_complex* cells,
                   float* variance) const;

    frame_format::sptr d_fmt;
    double d_strength;
    int d_transmitters;
    bool d_simple;
    std::vector<int> d_carriers;
    std::vector<gr_complex> d_signs, d_pattern;
    int d_first_source, d_last_source; //!< the cells that are spread, as a range
    gr_complex d_mean;
    float d_power;
};

//! Checks the index of one of the transmitters.
int check_transmitter(const precoding_config& config, int transmitter);

} // namespace gr::chanest
