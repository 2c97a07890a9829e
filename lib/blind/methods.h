// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blind/blind_estimator.h"
#include "blind/precoding.h"

#include <memory>
#include <string>

// The blind methods, one to a file. The public headers describe their parameters.
namespace gr::chanest {

struct cp_subspace_config {
    frame_format::sptr fmt;
    int order = -1;
    window_config window;
    int transmitters = 1, receivers = 1, oversampling = 1;
};
//! Samples of each receiver to a response for each phase of a receiver and transmitter.
std::unique_ptr<blind_estimator> make_cp_subspace(const cp_subspace_config& config);

struct single_carrier_config {
    int order = 2;
    window_config window;
    int receivers = 1, oversampling = 2;
    std::string method = "subspace";
    int smoothing = 0;
};
//! Samples of each receiver to taps.
std::unique_ptr<blind_estimator> make_single_carrier(const single_carrier_config& config);

struct correlation_average_config {
    precoding_config precoding;
    int order = 2;
    window_config window;
    int receivers = 1;
};
//! Symbols of each receiver to a response for each receiver and transmitter.
std::unique_ptr<blind_estimator>
make_correlation_average(const correlation_average_config& config);

struct sample_mean_config {
    frame_format::sptr fmt;
    int order = 2;
    window_config window;
};
//! Symbols to the response.
std::unique_ptr<blind_estimator> make_sample_mean(const sample_mean_config& config);

struct ambiguity_config {
    std::vector<frame_format::sptr> formats; //!< one for each transmitter
    window_config window;
    int receivers = 1;
    bool keep_gain = false;
};
//! Symbols of each receiver, then the ambiguous responses, to the true responses.
std::unique_ptr<blind_estimator> make_ambiguity_fit(const ambiguity_config& config);

struct refinement_config {
    precoding_config precoding;
    int order = 2;
    window_config window;
};
//! Symbols and a response to a better response.
std::unique_ptr<blind_estimator> make_refinement(const refinement_config& config);

} // namespace gr::chanest
