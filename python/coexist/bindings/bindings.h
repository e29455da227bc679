// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/follower.h>
#include <gnuradio/coexist/pulse_canceller.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

namespace gr::coexist::bindings {

namespace py = pybind11;

using Samples = py::array_t<Complex, py::array::c_style | py::array::forcecast>;
using Floats = py::array_t<float, py::array::c_style | py::array::forcecast>;
using Bytes = py::array_t<std::uint8_t, py::array::c_style | py::array::forcecast>;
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
    self.grid().start_frame(length, carrier_offset);
}

inline void require_prefixes(const std::vector<Index>& prefixes) {
    require(!prefixes.empty() && *std::min_element(prefixes.begin(), prefixes.end()) >= 0,
            "prefixes must be a cycle of lengths");
}

/// An optional array with a row for each symbol, or one for all.
template <typename Array>
class Rows {
public:
    Rows(const std::optional<Array>& array, Index rows, Index n)
        : d_data(array ? array->data() : nullptr), d_step(array && array->size() != n ? n : 0) {
        require(!array || array->size() == n || array->size() == rows * n, "rows must match");
    }

    /// Whether a row may differ from the one before it.
    bool changes(Index row) const { return row == 0 || d_step > 0; }
    /// Null without an array.
    const typename Array::value_type* operator[](Index row) const { return d_data + row * d_step; }

private:
    const typename Array::value_type* d_data;
    Index d_step;
};

/// A `PulseEvent` as a record of NumPy.
struct EventRow {
    Index radar;
    Index begin;
    Index end;
    double time;
    ComplexD gain;
    double frequency;
    Index treatment;
};

/// `shift` is added to their times.
py::array_t<EventRow> event_rows(const std::vector<PulseEvent>& events, Index shift);

void bind_antennas(py::module_& module);
void bind_demodulator(py::module_& module);
void bind_solver(py::module_& module);
void bind_cancellers(py::module_& module);
void bind_front_end(py::module_& module);
void bind_wifi(py::module_& module);

} // namespace gr::coexist::bindings
