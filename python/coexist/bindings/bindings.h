// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/types.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace gr::coexist::bindings {

namespace py = pybind11;

using Samples = py::array_t<Complex, py::array::c_style | py::array::forcecast>;
using Floats = py::array_t<float, py::array::c_style | py::array::forcecast>;
using OutFloats = py::array_t<float, py::array::c_style>;
using OutSamples = py::array_t<Complex, py::array::c_style>;

/// Python checks the arguments properly; this only keeps a bug from reading out of bounds.
inline void require(bool holds, const char* what) {
    if (!holds) {
        throw py::value_error(what);
    }
}

template <typename T>
py::array_t<T> to_array(const std::vector<T>& values) {
    return py::array_t<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

template <typename Self>
void start_frame(Self& self, Index length, Index carrier_offset) {
    require(std::abs(carrier_offset) < self.fft_len(), "offset must be small");
    self.start_frame(length, carrier_offset);
}

void bind_demodulator(py::module_& module);
void bind_solver(py::module_& module);
void bind_cancellers(py::module_& module);
void bind_front_end(py::module_& module);
void bind_wifi(py::module_& module);

} // namespace gr::coexist::bindings
