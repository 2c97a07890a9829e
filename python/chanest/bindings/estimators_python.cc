// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/chanest/frame_sync.h>
#include <gnuradio/chanest/kalman_estimator.h>
#include <gnuradio/chanest/loop_tuning.h>
#include <gnuradio/chanest/ls_estimator.h>
#include <gnuradio/chanest/one_tap_equalizer.h>
#include <gnuradio/chanest/soft_demapper.h>
#include <gnuradio/chanest/sor_estimator.h>
#include <gnuradio/chanest/taylor_ml_estimator.h>
#include <gnuradio/chanest/tracking_equalizer.h>
#include <gnuradio/chanest/tracking_loop.h>

#include <utility>

namespace gr::chanest {
namespace {

void bind_trackers(py::module& module)
{
    sync_block_class<ls_estimator>(
        module, "ls_estimator",
        "Symbols to response: least-squares path gains from each row's pilots.")
        .def(py::init(&ls_estimator::make), "fmt"_a, "delays"_a);

    sync_block_class<tracking_loop>(
        module, "tracking_loop",
        "Symbols to response, slope and error variance, by a loop on the path gains.\n\n"
        "`natural_freq` is in subcarrier spacings; `tune_loop` picks it and `damping`.\n"
        "`error` is 'ls' or 'gradient'. `mu1` and `mu2`, if given, set the loop "
        "directly.")
        .def(py::init(&tracking_loop::make), "fmt"_a, "delays"_a, "natural_freq"_a = 0.03,
             "damping"_a = 0.7, "order"_a = 2, "error"_a = "ls",
             "decision_directed"_a = false, "mu1"_a = py::none(), "mu2"_a = py::none())
        .def("set_tuning", &tracking_loop::set_tuning, "natural_freq"_a, "damping"_a)
        .def("set_natural_freq", &tracking_loop::set_natural_freq, "natural_freq"_a)
        .def("set_damping", &tracking_loop::set_damping, "damping"_a)
        .def("set_coefficients", &tracking_loop::set_coefficients, "mu1"_a, "mu2"_a);

    sync_block_class<kalman_estimator>(
        module, "kalman_estimator",
        "Symbols to response, slope and error variance, by a Kalman filter on the path "
        "gains.\n\n"
        "`order` is that of each path's autoregressive model, 1 to 6.")
        .def(py::init(&kalman_estimator::make), "fmt"_a, "delays"_a, "powers"_a,
             "doppler"_a, "noise_var"_a, "order"_a = 4, "decision_directed"_a = false)
        .def("set_doppler", &kalman_estimator::set_doppler, "doppler"_a)
        .def("set_noise_var", &kalman_estimator::set_noise_var, "noise_var"_a);

    py::class_<tracking_equalizer, digital::ofdm_equalizer_base,
               tracking_equalizer::sptr>(
        module, "tracking_equalizer",
        "The trackers as an equalizer for `digital.ofdm_frame_equalizer_vcvc`.\n\n"
        "`first_row` is the grid's row of a packet's first symbol.")
        .def_static("loop", &tracking_equalizer::loop, "As `tracking_loop`.", "fmt"_a,
                    "delays"_a, "natural_freq"_a = 0.03, "damping"_a = 0.7,
                    "first_row"_a = 0, "decision_directed"_a = true)
        .def_static("kalman", &tracking_equalizer::kalman, "As `kalman_estimator`.",
                    "fmt"_a, "delays"_a, "powers"_a, "doppler"_a, "noise_var"_a,
                    "first_row"_a = 0, "decision_directed"_a = true);

    module.def(
        "tune_loop",
        [](const frame_format::sptr& fmt, const std::vector<double>& delays,
           double doppler, double snr_db, int order, const std::string& error,
           bool decision_directed, const std::vector<double>& powers) {
            const auto [natural_freq, damping] = tune_loop(
                fmt, delays, doppler, snr_db, order, error, decision_directed, powers);
            return std::pair(natural_freq, damping);
        },
        "The (natural_freq, damping) that give `tracking_loop` the least error on Jakes\n"
        "fading of this Doppler (in subcarrier spacings) and SNR.",
        "fmt"_a, "delays"_a, "doppler"_a, "snr_db"_a, "order"_a = 2, "error"_a = "ls",
        "decision_directed"_a = false, "powers"_a = std::vector<double>());
}

void bind_ml_estimators(py::module& module)
{
    sync_block_class<taylor_ml_estimator>(
        module, "taylor_ml_estimator",
        "Symbols to response, slope and error variance, from each path's gain and "
        "Doppler shift on the\n"
        "latest training symbol. Song's own form is `order=2, expansion='start'`.")
        .def(py::init(&taylor_ml_estimator::make), "fmt"_a, "delays"_a, "order"_a = 3,
             "expansion"_a = "middle", "tolerance"_a = 0.01, "max_iterations"_a = 100);

    sync_block_class<sor_estimator>(
        module, "sor_estimator",
        "`taylor_ml_estimator` with successive over-relaxation. Unless given,\n"
        "`relaxation` follows from the training symbol.")
        .def(py::init(&sor_estimator::make), "fmt"_a, "delays"_a, "order"_a = 3,
             "expansion"_a = "middle", "tolerance"_a = 0.01, "max_iterations"_a = 100,
             "relaxation"_a = py::none());
}

void bind_one_tap(py::module& module)
{
    sync_block_class<one_tap_equalizer>(
        module, "one_tap_equalizer",
        "Symbols, response, and optional slope and error variance, to unbiased soft\n"
        "symbols and their variance.\n\n"
        "A `noise_var` of 0 is measured on the cells. With `check_evm`, any other is "
        "raised\n"
        "where the cells show more.")
        .def(py::init(&one_tap_equalizer::make), "fmt"_a, "noise_var"_a = 0.0,
             "check_evm"_a = true)
        .def("set_noise_var", &one_tap_equalizer::set_noise_var, "noise_var"_a);

    block_class<soft_demapper>(
        module, "soft_demapper",
        "Soft symbols and their variance to the data bits' exact LLRs; positive means 1.")
        .def(py::init(&soft_demapper::make), "fmt"_a);
}

void bind_frame_sync(py::module& module)
{
    block_class<frame_sync>(
        module, "frame_sync",
        "A continuous stream to aligned frames for `cp_remover`: timing, frame start,\n"
        "carrier offset (up to `max_cfo` spacings) and clock drift. With `delays`, the\n"
        "paths appear at exactly those. Each of the `antennas` has an input and an "
        "output.")
        .def(py::init(&frame_sync::make), "fmt"_a, "delays"_a = std::vector<double>(),
             "max_cfo"_a = 10.0, "antennas"_a = 1);
}

const binding_group sync_group("frame_sync", bind_frame_sync);
const binding_group trackers_group("trackers", bind_trackers);
const binding_group ml_group("ml_estimators", bind_ml_estimators);
const binding_group one_tap_group("one_tap", bind_one_tap);

} // namespace
} // namespace gr::chanest
