// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/fft.h>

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

/// Python checks the arguments properly; this only keeps a slip from reading out of bounds.
inline void require(bool holds, const char* what) {
    if (!holds) {
        throw py::value_error(what);
    }
}

inline ComplexArray in_fft_order(const Samples& shifted) {
    ComplexArray natural(shifted.size());
    from_shifted(shifted.data(), natural);
    return natural;
}

void bind_cold_solver(py::module_& module);
void bind_pulse_canceller(py::module_& module);
void bind_link(py::module_& module);
void bind_symbol_canceller(py::module_& module);

} // namespace gr::coexist::bindings
