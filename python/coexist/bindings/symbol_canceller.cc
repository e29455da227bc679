// SPDX-License-Identifier: GPL-3.0-or-later
#include "reports.h"

#include <gnuradio/coexist/symbol_canceller.h>

namespace gr::coexist::bindings {
namespace {

/// Returns the rows done: all of them, or those up to a change of state.
Index process(SymbolCanceller& self, const Samples& received, const Samples& channel, bool equalize,
              OutSamples& cleaned) {
    const Index n = self.fft_len();
    const Index rows = received.size() / n;
    require(received.size() == rows * n && cleaned.size() == rows * n, "rows must be whole");
    require(channel.size() == n || channel.size() == rows * n, "channel must match the rows");
    const bool shared = channel.size() == n;
    Complex* out = cleaned.mutable_data();
    const py::gil_scoped_release release;
    const State before = self.state();
    for (Index row = 0; row < rows; ++row) {
        if (row == 0 || !shared) {
            self.set_channel(channel.data() + row * n);
        }
        self.process(received.data() + row * n, out + row * n, equalize);
        if (self.state() != before) {
            return row + 1;
        }
    }
    return rows;
}

} // namespace

void bind_symbol_canceller(py::module_& module) {
    using Self = SymbolCanceller;
    py::class_<Self>(module, "SymbolCanceller")
        .def(py::init([](const Samples& subpulse, Index cp_len, Index code_len, double noise_var) {
            require(code_len > 0 && code_len < subpulse.size(), "code_len must fit the symbol");
            return std::make_unique<Self>(in_fft_order(subpulse), cp_len, code_len, noise_var);
        }))
        .def("process", &process, py::arg(), py::arg(), py::arg(), py::arg().noconvert())
        .def("skip", &Self::skip)
        .def("skip_unknown", &Self::skip_unknown)
        .def("set_budget", &Self::set_budget)
        .def("state", [](const Self& self) { return static_cast<int>(self.state()); })
        .def("clock", &Self::clock)
        .def("over_budget", &Self::over_budget)
        .def("noise_var", &Self::noise_var)
        .def("signal_power", &Self::signal_power)
        .def("emitters", [](const Self& self) {
            return describe(self.tracker(), self.clock(), self.clock() - self.patience(),
                            self.unit());
        });
}

} // namespace gr::coexist::bindings
