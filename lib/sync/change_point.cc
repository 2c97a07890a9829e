// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/change_point.h"

#include <numeric>

namespace gr::chanest {

signal_onset find_onset(const std::vector<double>& scores, double allowance)
{
    const int count = scores.size();
    signal_onset onset{ 0, 0, 0 };
    for (int pass = 0; pass < 2; pass++) { // the first has the level too low
        onset.level =
            std::accumulate(scores.begin() + onset.likeliest, scores.end(), 0.0) /
            (count - onset.likeliest);
        onset.likeliest = 0;
        double sum = 0, least = 0;
        for (int symbol = 0; symbol + 1 < count; symbol++) {
            sum += scores[symbol] - onset.level / 3;
            if (sum < least) {
                least = sum;
                onset.likeliest = symbol + 1;
            }
        }
    }
    double log_ratio = 0; // for a signal at two thirds of the level
    for (onset.earliest = onset.likeliest; onset.earliest > 0; onset.earliest--) {
        log_ratio += 2 * onset.level / 3 * (scores[onset.earliest - 1] - onset.level / 3);
        if (log_ratio < -allowance)
            break;
    }
    return onset;
}

} // namespace gr::chanest
