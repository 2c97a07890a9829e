// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>

#include <optional>

namespace gr::chanest {

/*!
 * \brief Finds the grid in a run of symbols: the first one's row, and the whole number of
 * carriers by which all are shifted.
 *
 * Pairs of pilots that are equally far apart, in frequency or in time, turn alike in any
 * channel. With the pilots' own phases removed, their products add up only where the
 * grid really lies. Empty carriers speak for a shift too, also with no pilots at all.
 */
class grid_search
{
public:
    struct place {
        int row, shift;
    };

    grid_search(const frame_format& fmt, int max_shift);

    //! Nothing if the format has pilots and they are not there. Where the grid repeats in
    //! time or along the band, the place nearest to \p expected wins.
    std::optional<place> find(const gr_complex* symbols, int count, place expected);

private:
    struct pilot_pair {
        int first, second; //!< carriers
        gr_complex turn;   //!< undoes the pilots' phases
    };
    //! The pairs that span the same numbers of rows and carriers, by their first row.
    struct pair_family {
        int row_gap;
        std::vector<std::vector<pilot_pair>> pairs;
    };

    void add_family(const frame_format& fmt, int row_gap, int carrier_gap);
    double pilot_evidence(const gr_complex* symbols, int count, place where) const;
    double stray_energy(const gr_complex* symbols, int count, int shift) const;
    int shifted(int carrier, int shift) const;

    const int d_fft_len, d_rows, d_max_shift;
    std::vector<pair_family> d_families;
    std::vector<int> d_empty; //!< carriers that no row uses
};

} // namespace gr::chanest
