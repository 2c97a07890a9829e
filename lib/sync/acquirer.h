// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/grid_search.h"
#include "sync/path_timing.h"
#include "sync/prefix_profile.h"
#include "sync/profile_timing.h"
#include "sync/symbol_reader.h"

namespace gr::chanest {

/*!
 * \brief Finds a stream's symbols in a stretch of samples, with no prior knowledge.
 *
 * Prefixes give rough timing and the carrier offset's fraction; pilots then give the row,
 * the rest of the offset, the clock's drift and, for known paths, exact timing.
 */
class acquirer
{
public:
    struct result {
        std::optional<symbol_cursor>
            cursor;       //!< at the first symbol, if there is a signal
        int silence = 0;  //!< symbol periods before the signal seems to begin
        double match = 0; //!< the size of repetition() in the clean zone
    };

    //! \p timing_fmt has the pilots that give timing. \p paths is null unless \p delays
    //! are known. The references must outlive this.
    acquirer(const frame_format& fmt,
             frame_format::sptr timing_fmt,
             const sample_history& history,
             symbol_reader& reader,
             const std::vector<double>& delays,
             path_timing* paths,
             int max_shift);

    //! Symbols in a full stretch.
    static int stretch(const frame_format& fmt);

    //! Looks for a first FFT window within one period from sample \p from.
    //! \p expected settles what the signal leaves open of row and carrier offset.
    result search(int64_t from, int symbols, const symbol_cursor& expected);

    //! Of the last search.
    prefix_profile& prefixes() { return d_prefixes; }
    const profile_timing& profile() const { return d_profile; }

private:
    int leading_silence(int64_t from, int symbols, const prefix_profile::zone& zone);
    void read_all(symbol_cursor cursor, int symbols);
    void find_drift(symbol_cursor& cursor, int symbols);
    void place_paths(symbol_cursor& cursor, int symbols, double centre);

    const frame_format::sptr d_fmt;
    const sample_history& d_history;
    symbol_reader& d_reader;
    const std::vector<double> d_delays;
    path_timing* const d_paths;
    prefix_profile d_prefixes;
    grid_search d_grid;
    profile_timing d_profile;
    std::vector<gr_complex> d_symbols, d_shifted;
    std::vector<double> d_scores;
};

} // namespace gr::chanest
