// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detectors/symbol_observer.h"
#include "detectors/time_basis.h"

namespace gr::chanest {

//! A Gaussian belief in one symbol's gains, carried from symbol to symbol by a Kalman
//! filter.
class gain_predictor
{
public:
    explicit gain_predictor(const link_model& link);

    //! Call when the link's Doppler has changed.
    void retune();
    //! The next symbol starts from the channel's statistics alone.
    void forget() { d_started = false; }
    //! Whether the last advance() kept the prediction.
    bool tracking() const { return d_tracking; }

    //! What a symbol's pilots and the pilots \p ahead of it say about the symbol \p
    //! before.
    void look_back(const symbol_evidence& pilots,
                   const symbol_evidence& ahead,
                   symbol_evidence& before);

    //! Moves on to the next symbol and takes in its pilots, and those \p ahead unless
    //! that is null. The prediction is dropped if their log-likelihood without it is
    //! higher by more than \p log_prior_odds.
    void advance(const symbol_evidence& pilots,
                 const symbol_evidence* ahead,
                 double log_prior_odds);
    //! Replaces what this symbol has said so far.
    void update(const symbol_evidence& evidence);
    //! The same for the slopes only, (4.22): the means stay as they are.
    void update_slopes(const symbol_evidence& evidence);
    //! Ends the symbol: drops the pilots ahead, which later symbols will bring again.
    void finish(const symbol_evidence& evidence);

    const gr_complexd* gains() const { return d_gains.column(0); }
    //! The expected power per carrier of their error.
    double error() const;
    //! Per carrier; 0 after forget().
    double slope_power() const;

private:
    //! A Gaussian as its precision and precision × mean.
    struct prior {
        matrix precision, projection;
        double normalizer = 0;
    };

    bool predict();
    void add(const prior& before, const symbol_evidence& evidence);
    double combine(const prior& before, const symbol_evidence& evidence);

    const link_model& d_link;
    const int d_size;
    symbol_dynamics d_dynamics{};
    prior d_stationary, d_predicted;
    const symbol_evidence* d_ahead = nullptr;
    bool d_tracking = false, d_started = false;
    matrix d_gains, d_covariance, d_factor, d_scratch, d_projection, d_block, d_slopes;
};

} // namespace gr::chanest
