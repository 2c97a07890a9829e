// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "math/linalg.h"

#include <gnuradio/chanest/frame_format.h>

#include <deque>
#include <string>

namespace gr::chanest {

//! One value for each path.
using path_values = std::vector<gr_complexd>;

//! out = a in. \p out must have the right size.
void apply(const matrix& a, const path_values& in, path_values& out);

/*!
 * \brief What a set of known cells tells about the path gains.
 *
 * The cells receive K gains + noise, with K = diag(sent) F. All depends on Γ = Kᴴ K, and
 * so on the cells' powers but not their phases.
 */
struct cell_pattern {
    //! Below this ratio of Γ's eigenvalues, single precision loses a direction.
    static constexpr double precision_limit = 1e-6;

    //! Directions weaker than \p least_ratio of the strongest count as unseen.
    cell_pattern(const std::vector<float>& powers,
                 const std::vector<double>& delays,
                 double least_ratio = precision_limit);

    bool resolves() const { return rank == gram.rows(); }
    double conditioning() const { return strengths.back() / strengths.front(); }

    matrix gram;                   //!< Γ
    matrix inverse;                //!< of Γ, over the directions that are seen
    matrix directions;             //!< Γ's eigenvectors
    std::vector<double> strengths; //!< its eigenvalues, largest first
    int rank = 0;                  //!< directions that are seen
    int cells = 0;
    double energy = 0; //!< of the cells as sent
    int family = 0;    //!< 0 for all patterns that resolve, otherwise unique
};

//! Throws, naming the cause, unless cells of these powers tell all the paths apart.
//! \p source names the cells. Returns cell_pattern::conditioning().
double check_resolvable(const std::vector<float>& powers,
                        const std::vector<double>& delays,
                        const std::string& source);

//! The cell_pattern of each row of a format. Rows that are alike share one.
class pilot_geometry
{
public:
    struct config {
        bool with_decisions = false; //!< prepare decided() too
        bool has_prior = false;      //!< the pilots need not tell the paths apart
    };

    pilot_geometry(const frame_format& fmt,
                   const std::vector<double>& delays,
                   config settings);

    //! Of the row's pilots; null if it has none.
    const cell_pattern* pilots(int row) const { return d_pilots[row]; }
    //! Of its pilots and data if with_decisions is set, otherwise the same as pilots().
    const cell_pattern* decided(int row) const { return d_decided[row]; }
    int families() const { return static_cast<int>(d_patterns.size()) + 1; }

private:
    std::deque<cell_pattern> d_patterns;
    std::vector<const cell_pattern*> d_pilots, d_decided;
};

} // namespace gr::chanest
