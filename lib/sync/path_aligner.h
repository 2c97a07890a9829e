// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/grid_search.h"
#include "sync/path_timing.h"
#include "sync/symbol_reader.h"

#include <utility>

namespace gr::chanest {

//! Finds the window at which paths of known delays best explain a run of symbols.
class path_aligner
{
public:
    //! \p reader must outlive this.
    path_aligner(frame_format::sptr fmt,
                 const symbol_reader& reader,
                 const std::vector<double>& delays);

    /*!
     * \param run Its first symbol is of \p row.
     * \param profile The run's power-delay profile, at every half sample.
     * \param centre The delay at which the prefixes put the middle of the paths.
     * \param width That of the clean zone.
     * \return How much later the window should be.
     */
    double best_shift(const symbol_run& run,
                      int row,
                      const std::vector<float>& profile,
                      double centre,
                      double width);
    //! Whether a window \p shift later explains the run nearly as well as one \p best
    //! later.
    bool tolerates(const symbol_run& run, int row, double shift, double best);

private:
    struct fit {
        double explained = 0, total = 0; //!< energy of the pilots
    };
    fit fit_paths(const symbol_run& run, int row, double shift);

    const frame_format::sptr d_fmt;
    const symbol_reader& d_reader;
    const std::vector<double> d_delays;
    path_timing d_paths;
    std::vector<gr_complex> d_shifted;
    std::vector<std::pair<double, double>> d_candidates; //!< score and shift
};

} // namespace gr::chanest
