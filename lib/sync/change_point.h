// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::chanest {

// Where in a run of symbols a signal begins. Each symbol has a score, which is 0
// on average without the signal. A symbol counts for the signal if it has over a third of
// the signal's mean score, which allows for fading; the change is where the cumulative
// sum of that excess turns (CUSUM).

struct signal_onset {
    int likeliest; //!< the first symbol of the signal
    //! The first that may still belong to it, at the likelihood ratio allowed.
    int earliest;
    double level; //!< the mean score from the likeliest on
};

//! \p allowance is the logarithm of that ratio, for scores of unit variance.
signal_onset find_onset(const std::vector<double>& scores, double allowance);

} // namespace gr::chanest
