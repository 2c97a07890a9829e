// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/chanest/cp_remover.h>
#include <gnuradio/chanest/modulator.h>
#include <gnuradio/chanest/ofdm_fft.h>
#include <gnuradio/digital/constellation.h>

namespace gr::chanest {
namespace {

std::string shape_of(const py::array& array) { return py::str(array.attr("shape")); }

frame_format::sptr format_from_arrays(int fft_len,
                                      int cp_len,
                                      const array_of<gr_complex>& pilots,
                                      const array_of<bool>& data,
                                      const digital::constellation_sptr& constellation)
{
    if (pilots.ndim() != 2 || pilots.shape(1) != fft_len)
        throw py::value_error("the shape of pilots is " + shape_of(pilots) +
                              ", but must be (symbols, fft_len) with fft_len " +
                              std::to_string(fft_len));
    if (shape_of(data) != shape_of(pilots))
        throw py::value_error("the shape of data is " + shape_of(data) +
                              ", but must be " + shape_of(pilots) + ", that of pilots");
    return frame_format::make(fft_len, cp_len,
                              { pilots.data(), pilots.data() + pilots.size() },
                              { data.data(), data.data() + data.size() }, constellation);
}

void bind_ofdm_blocks(py::module& module)
{
    block_class<modulator>(module, "modulator",
                           "Bits, one to a byte, to OFDM samples with cyclic prefixes.")
        .def(py::init(&modulator::make), "fmt"_a);

    block_class<cp_remover>(
        module, "cp_remover",
        "Samples to FFT windows. `backoff` starts each window that many "
        "samples early, which adds as much to every delay.")
        .def(py::init(&cp_remover::make), "fmt"_a, "backoff"_a = 0);

    sync_block_class<ofdm_fft>(module, "ofdm_fft",
                               "FFT windows to symbols: unitary, with DC at fft_len / 2.")
        .def(py::init(&ofdm_fft::make), "fmt"_a);
}

const binding_group ofdm_group("ofdm", bind_ofdm_blocks);

} // namespace

void bind_frame_format(py::module& module)
{
    py::class_<frame_format, frame_format::sptr>(
        module, "frame_format",
        "What every cell of an OFDM frame carries.\n\n"
        "`pilots` is a complex array [symbols, fft_len], 0 where there is no pilot; "
        "`data` is "
        "a bool array of that shape. DC is at index fft_len / 2, and the grid repeats in "
        "time. "
        "The constellation's points are used as they are; point i stands for the bits of "
        "i.")
        .def(py::init(&format_from_arrays), "fft_len"_a, "cp_len"_a, "pilots"_a, "data"_a,
             "constellation"_a)
        .def("__str__",
             [](const frame_format& fmt) { // short, since GRC shows it on each block
                 return py::str("{}+{} x {}")
                     .format(fmt.fft_len(), fmt.cp_len(), fmt.rows());
             })
        .def_property_readonly("fft_len", &frame_format::fft_len)
        .def_property_readonly("cp_len", &frame_format::cp_len)
        .def_property_readonly("symbol_len", &frame_format::symbol_len,
                               "Samples per symbol, with the prefix.")
        .def_property_readonly("rows", &frame_format::rows, "Symbols per frame.")
        .def_property_readonly("bits_per_cell", &frame_format::bits_per_cell)
        .def_property_readonly("constellation", &frame_format::constellation)
        .def_property_readonly("points",
                               [](const frame_format& fmt) {
                                   return py::array_t<gr_complex>(fmt.points().size(),
                                                                  fmt.points().data());
                               })
        .def_property_readonly("pilots",
                               [](const frame_format& fmt) {
                                   return py::array_t<gr_complex>(
                                       { fmt.rows(), fmt.fft_len() }, fmt.pilots(0));
                               })
        .def_property_readonly("data", [](const frame_format& fmt) {
            return py::array_t<bool>({ fmt.rows(), fmt.fft_len() },
                                     reinterpret_cast<const bool*>(fmt.data(0)));
        });
}

} // namespace gr::chanest
