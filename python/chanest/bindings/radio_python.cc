// SPDX-License-Identifier: GPL-3.0-or-later
#ifdef CHANEST_RADIOS
#include "bindings.h"
#include "blocks/radio/radio_sink.h"
#include "blocks/radio/radio_source.h"

#include <memory>

namespace gr::chanest {
namespace {

template <typename Block>
using radio_class = py::class_<Block, radio_block, std::shared_ptr<Block>>;

template <typename Block>
std::shared_ptr<Block>
make_radio(const basic_block_sptr& settings, const device_key& key, int channels)
{
    return gnuradio::make_block_sptr<Block>(settings, key, channels);
}

py::list take_marks(radio_source& source)
{
    py::list marks;
    for (const auto& mark : source.take_marks())
        marks.append(py::make_tuple(mark.offset, mark.unix_time, mark.radio_time,
                                    mark.frequency, mark.is_break));
    return marks;
}

void bind_radios(py::module& module)
{
    module.def("_find_device", find_device, "arguments"_a);
    block_class<radio_block>(module, "_radio_block")
        .def("read_settings", &radio_block::read_settings)
        .def("failure", &radio_block::failure)
        .def("error", &radio_block::error)
        .def("idle_seconds", &radio_block::idle_seconds);
    radio_class<radio_source>(module, "_radio_source")
        .def(py::init(&make_radio<radio_source>))
        .def("take_marks", take_marks);
    radio_class<radio_sink>(module, "_radio_sink")
        .def(py::init(&make_radio<radio_sink>))
        .def("set_length_tag_name", &radio_sink::set_length_tag_name);
}

const binding_group radio_group("radio", bind_radios);

} // namespace
} // namespace gr::chanest
#endif
