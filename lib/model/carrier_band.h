// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

namespace gr::chanest {

/*!
 * \brief The carriers in use, cut into subbands of equal length.
 *
 * The response has the same statistics in every subband (uncorrelated scattering), so
 * all share one delay basis, and the cost per carrier does not grow with the FFT.
 */
struct carrier_band {
    //! Longer subbands average more noise; the basis grows with the square of this.
    static constexpr int longest_subband = 128;
    //! Vector kernels may touch this many values past a row's last carrier.
    static constexpr int spare = 32;

    //! \p used has fft_len values, not all 0.
    explicit carrier_band(std::vector<uint8_t> used)
        : active(std::move(used)), fft_len(active.size()),
          carriers(std::count(active.begin(), active.end(), 1)),
          first(std::find(active.begin(), active.end(), 1) - active.begin()),
          end(active.rend() - std::find(active.rbegin(), active.rend(), 1)),
          subbands((end - first + longest_subband - 1) / longest_subband),
          subband_len((end - first + subbands - 1) / subbands),
          stride((std::max(fft_len, start_of(subbands)) + spare + 15) / 16 * 16)
    {
    }

    int start_of(int subband) const { return first + subband * subband_len; }
    //! The carriers that a basis spans: a single subband leaves out those not in use.
    int dimensions() const { return subbands == 1 ? carriers : subband_len; }
    bool is_spanned(int index) const { return subbands > 1 || active[first + index]; }

    std::vector<uint8_t> active;
    int fft_len, carriers, first, end, subbands, subband_len;
    int stride; //!< the length of a row of carriers, with its spare values
};

} // namespace gr::chanest
