// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/carrier_band.h"

#include <gnuradio/gr_complex.h>
#include <volk/volk_alloc.hh>

namespace gr::chanest {

/*!
 * \brief Orthonormal responses over one subband, U, and the power that each is expected
 * to have: the eigenvectors and eigenvalues of the channel's frequency covariance.
 *
 * A response is U gains, and the gains are uncorrelated. The powers are in falling order,
 * and for a channel of unit power they add up to carrier_band::dimensions().
 */
class delay_basis
{
public:
    //! One free gain per carrier. Any other basis of the band can be assigned to it
    //! without allocating.
    explicit delay_basis(const carrier_band& band);
    //! For paths anywhere within ±width / 2 samples: the Slepian sequences (DPSS).
    static delay_basis slepian(const carrier_band& band, double width);

    int size() const { return d_size; }
    float power(int index) const { return d_powers[index]; }
    //! How many vectors have more than this power; at least 1.
    int count_above(float power) const;

    //! Takes the first \p size vectors of \p other, with every path \p delay samples
    //! later.
    void assign(const delay_basis& other, int size, double delay);
    //! Takes \p size combinations of the vectors of \p outer, each outer.size() long.
    void combine(const delay_basis& outer,
                 const gr_complex* combinations,
                 const float* powers,
                 int size);

    //! carriers = U gains, followed by zeros in up to carrier_band::spare places.
    void synthesize(const gr_complex* gains, gr_complex* carriers) const;
    //! gains = Uᴴ carriers. As many spare places are read, and must be finite.
    void project(const gr_complex* carriers, gr_complex* gains) const;

private:
    gr_complex* column(int index) { return &d_columns[index * d_stride]; }

    int d_fft_len, d_length, d_stride, d_size;
    volk::vector<gr_complex> d_columns;
    volk::vector<float> d_powers;
};

} // namespace gr::chanest
