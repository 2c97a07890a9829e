// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/chanest/ambiguity_resolver.h>
#include <gnuradio/chanest/decision_refiner.h>
#include <gnuradio/chanest/deprecoder.h>
#include <gnuradio/chanest/precoder.h>
#include <gnuradio/chanest/precoding_estimator.h>
#include <gnuradio/chanest/single_carrier_estimator.h>
#include <gnuradio/chanest/split_demapper.h>
#include <gnuradio/chanest/split_estimator.h>
#include <gnuradio/chanest/split_format.h>
#include <gnuradio/chanest/split_mapper.h>
#include <gnuradio/chanest/subspace_estimator.h>

namespace gr::chanest {
namespace {

void bind_subspace_methods(py::module& module)
{
    block_class<subspace_estimator>(
        module, "subspace_estimator",
        "Samples with their prefixes to the response, up to a scalar, once per "
        "symbol.\n\n"
        "`order` is the longest delay in samples, or -1 to have it chosen. An estimate "
        "rests on `window` symbols and is renewed `updates` times per window; "
        "`forgetting` below 1 weights them exponentially instead. With several "
        "transmitters a matrix is left, and there is an output for each link.")
        .def(py::init(&subspace_estimator::make), "fmt"_a, "order"_a, "window"_a,
             "updates"_a = 1, "forgetting"_a = 1.0, "transmitters"_a = 1,
             "receivers"_a = 1, "oversampling"_a = 1);

    block_class<single_carrier_estimator>(
        module, "single_carrier_estimator",
        "An oversampled or multi-antenna single-carrier signal to its channel's taps, up "
        "to a phase, once per symbol.\n\n"
        "`order`, the longest delay in symbols, must be exact. `method` is 'subspace' or "
        "'txk'.")
        .def(py::init(&single_carrier_estimator::make), "order"_a, "window"_a,
             "updates"_a = 1, "forgetting"_a = 1.0, "receivers"_a = 1,
             "oversampling"_a = 2, "method"_a = "subspace", "smoothing"_a = 0);
}

void bind_precoding(py::module& module)
{
    block_class<precoder>(module, "precoder",
                          "Correlates the data carriers of a modulator's samples, for "
                          "precoding_estimator.\n\n"
                          "`scheme` is 'generalized', 'simple' or 'none'. The "
                          "generalized scheme at strength "
                          "0.5 costs the data 2.9 dB and raises the peak power.")
        .def(py::init(&precoder::make), "fmt"_a, "scheme"_a = "generalized",
             "strength"_a = 0.5, "transmitters"_a = 1, "transmitter"_a = 0);

    sync_block_class<deprecoder>(
        module, "deprecoder",
        "Undoes a precoder: soft symbols and their variance in, and out.")
        .def(py::init(&deprecoder::make), "fmt"_a, "scheme"_a = "generalized",
             "strength"_a = 0.5, "transmitters"_a = 1, "transmitter"_a = 0);

    block_class<precoding_estimator>(
        module, "precoding_estimator",
        "Precoded symbols to the response of each link, up to a phase per transmitter.")
        .def(py::init(&precoding_estimator::make), "fmt"_a, "order"_a, "window"_a,
             "updates"_a = 4, "forgetting"_a = 1.0, "scheme"_a = "generalized",
             "strength"_a = 0.5, "transmitters"_a = 1, "receivers"_a = 1);
}

void bind_splitting(py::module& module)
{
    module.def("split_format", &split_format, "fmt"_a, "parts"_a = 4,
               "The format with only the first of 2 or 4 equal sectors of its "
               "constellation. Every block of a split link takes this format.");

    block_class<split_mapper>(
        module, "split_mapper",
        "Gives each carrier of a modulator's samples its own part of the "
        "constellation.\n\n"
        "`fmt` comes from split_format. `pattern` is 'chirp' or 'alternating'.")
        .def(py::init(&split_mapper::make), "fmt"_a, "parts"_a = 4,
             "pattern"_a = "chirp");

    sync_block_class<split_demapper>(module, "split_demapper",
                                     "Undoes a split_mapper, directly after ofdm_fft.")
        .def(py::init(&split_demapper::make), "fmt"_a, "parts"_a = 4,
             "pattern"_a = "chirp");

    block_class<split_estimator>(
        module, "split_estimator",
        "A split_demapper's symbols to the response, by their mean, with no ambiguity.")
        .def(py::init(&split_estimator::make), "fmt"_a, "order"_a, "window"_a,
             "updates"_a = 4, "forgetting"_a = 1.0);
}

void bind_blind(py::module& module)
{
    bind_subspace_methods(module);
    bind_precoding(module);
    bind_splitting(module);

    block_class<ambiguity_resolver>(
        module, "ambiguity_resolver",
        "Symbols and a blind estimate to the response with its true gain and phase, from "
        "pilots or a split constellation.\n\n"
        "`other_formats` are those of further transmitters. The inputs are the symbols "
        "of "
        "each receiver, then the responses.")
        .def(py::init(&ambiguity_resolver::make), "fmt"_a, "window"_a, "updates"_a = 4,
             "forgetting"_a = 1.0, "keep_gain"_a = false,
             "other_formats"_a = std::vector<frame_format::sptr>(), "receivers"_a = 1);

    block_class<decision_refiner>(
        module, "decision_refiner",
        "Symbols and a response without ambiguity to a better response, by decisions. "
        "Where they would do harm, the response passes unchanged.")
        .def(py::init(&decision_refiner::make), "fmt"_a, "order"_a, "window"_a,
             "updates"_a = 4, "forgetting"_a = 1.0, "scheme"_a = "none",
             "strength"_a = 0.5);
}

const binding_group blind_group("blind", bind_blind);

} // namespace
} // namespace gr::chanest
