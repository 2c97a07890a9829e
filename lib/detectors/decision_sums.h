// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "math/lanes.h"

namespace gr::chanest {

//! Equalized cells against the decisions on them. Every term is times its precision.
struct decision_sums {
    gr_complex match; //!< Σ conj(mean) cell
    float expected;   //!< what that would be with no error
    float residual, variance;
    gr_complex pilot_match; //!< the first two, for the known cells alone
    float pilot_expected;

    //! After the cells were turned back by \p angle. Returns whether that is enough to
    //! change the decisions.
    bool follow_turn(float angle)
    {
        const float gain = angle * match.imag();
        residual -= gain;
        return gain >= 3 && variance >= 1e-2f;
    }
};

//! decision_sums while a kernel gathers them.
struct decision_lanes {
    complex_lanes match{}, pilot_match{};
    real_lanes expected{}, residual{}, variance{}, pilot_expected{};

    CHANEST_INLINE decision_sums total() const
    {
        return { { sum_lanes(match.real), sum_lanes(match.imag) },
                 sum_lanes(expected),
                 sum_lanes(residual),
                 sum_lanes(variance),
                 { sum_lanes(pilot_match.real), sum_lanes(pilot_match.imag) },
                 sum_lanes(pilot_expected) };
    }
};

} // namespace gr::chanest
