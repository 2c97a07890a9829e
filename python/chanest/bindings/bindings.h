// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <memory>

namespace py = pybind11;
using namespace pybind11::literals;

namespace gr::chanest {

//! A file adds its bindings to the module by defining one of these.
struct binding_group {
    binding_group(const char* name, void (*bind)(py::module&));
};

template <typename T>
using array_of = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

template <typename Block>
using sync_block_class =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_frame_format(py::module& module);

} // namespace gr::chanest
