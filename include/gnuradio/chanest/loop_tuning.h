// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>

#include <string>

namespace gr::chanest {

//! Arguments for tracking_loop.
struct loop_tuning {
    double natural_freq, damping;
};

/*!
 * \brief The tuning that gives tracking_loop the least squared error on Jakes fading.
 *
 * \param fmt, delays, order, error, decision_directed As for tracking_loop.
 * \param doppler The largest Doppler shift, in subcarrier spacings.
 * \param snr_db Of a data cell, on average over the fading.
 * \param powers Of the paths, linear; equal if empty. Only "gradient" depends on them.
 */
CHANEST_API loop_tuning tune_loop(const frame_format::sptr& fmt,
                                  const std::vector<double>& delays,
                                  double doppler,
                                  double snr_db,
                                  int order = 2,
                                  const std::string& error = "ls",
                                  bool decision_directed = false,
                                  const std::vector<double>& powers = {});

} // namespace gr::chanest
