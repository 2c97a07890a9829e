// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

namespace gr::chanest {

//! How far a visit to a symbol goes.
enum class depth {
    pilots,  //!< data cells are not looked at
    one_tap, //!< ICI counts as noise
    quick,   //!< ICI is cancelled where decisions are uncertain
    thorough //!< always cancels ICI, solves fades jointly, and measures the slopes
};

//! One setting of the engine: a row of the tables in docs/architecture.md.
struct stage {
    enum class delays {
        free,     //!< one gain for each carrier
        expected, //!< the basis that synchronisation chose
        learnt    //!< from the residuals of the last pass, as are the noise and Doppler
    };
    enum class pass { forward, smoothing, both };
    //! Where the common phase error is measured, if the channel filter is not left to it.
    enum class phase { none, pilots, decisions };
    enum class feedback { none, where_needed, always };

    const char* name;
    //! Symbols for each update of the channel filter. With 0 the training's estimate
    //! serves every symbol.
    int period;
    depth effort;
    delays model;
    pass direction;
    phase common_phase;
    feedback decoder;
    float fastest_doppler = INFINITY; //!< that it can follow
    //! The chance to save a packet that makes it worth while.
    float least_chance = 0;
};

} // namespace gr::chanest
