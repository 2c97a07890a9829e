// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detectors/symbol_observer.h"
#include "detectors/time_basis.h"

namespace gr::chanest {

/*!
 * \brief The Gaussian posterior of a basis-expansion channel over consecutive symbols.
 *
 * The unknowns are one weight per mode and basis function: (32) and (33) in the SAGE
 * paper, with the weights scaled so that their prior is the identity.
 */
class frame_posterior
{
public:
    static constexpr int max_unknowns = 2048;

    explicit frame_posterior(const link_model& link) : d_link(link) {}

    //! Allocates.
    void set_basis(time_basis basis);
    const time_basis& basis() const { return d_basis; }

    //! Uses the evidence of symbols \p first up to \p end. Returns its log-likelihood,
    //! less terms that each belong to one symbol.
    double solve(const std::vector<symbol_evidence>& evidence, int first, int end);
    //! Brings error() up to date with the last solve().
    void find_errors();

    void gains(int symbol, gr_complexd* out) const;
    //! The expected power per carrier of the error in a symbol's channel.
    double error(int symbol) const;

private:
    void add(const symbol_evidence& evidence, int symbol);

    const link_model& d_link;
    time_basis d_basis;
    matrix d_precision, d_projection, d_weights, d_whitening;
    std::vector<double> d_covariance; //!< of the weights, summed over the modes by power
    std::vector<gr_complexd> d_by_mean, d_by_slope;
};

} // namespace gr::chanest
