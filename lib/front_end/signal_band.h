// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

namespace gr::chanest {

//! All that the front end knows of the wanted signal: where its power lies.
struct signal_band {
    //! Takes the mean power of each carrier, with DC at index fft_len / 2.
    signal_band(std::vector<float> carrier_powers, int cfo_reach)
        : powers(std::move(carrier_powers)), fft_len(static_cast<int>(powers.size())),
          end(fft_len), max_cfo(cfo_reach),
          peak_share(*std::max_element(powers.begin(), powers.end()) /
                     std::accumulate(powers.begin(), powers.end(), 0.0f))
    {
        while (powers[first] == 0)
            first++;
        while (powers[end - 1] == 0)
            end--;
    }

    int guard_carriers() const { return fft_len - (end - first); }
    //! The index of a carrier that may lie beyond either end of the FFT.
    int wrapped(int carrier) const { return (carrier % fft_len + fft_len) % fft_len; }

    std::vector<float> powers;
    int fft_len;
    int first = 0, end; //!< the carriers in use lie between these
    int max_cfo;        //!< in spacings
    float peak_share;   //!< of the power, on the strongest carrier
};

} // namespace gr::chanest
