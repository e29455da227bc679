// SPDX-License-Identifier: GPL-3.0-or-later
#include "reports.h"

#include <gnuradio/coexist/symbol_canceller.h>

namespace gr::coexist::bindings {
namespace {

/// Returns the rows done: all of them, or those up to a change of state.
Index process(SymbolCanceller& self, const Samples& received, const Samples& channel, bool equalize,
              OutSamples& cleaned, std::optional<OutFloats>& variance) {
    const Index n = self.fft_len();
    const Index rows = received.size() / n;
    require(received.size() == rows * n && cleaned.size() == rows * n, "rows must be whole");
    require(channel.size() == n || channel.size() == rows * n, "channel must match the rows");
    const bool shared = channel.size() == n;
    Complex* out = cleaned.mutable_data();
    require(!variance || variance->size() == rows * n, "variance must match the rows");
    float* variance_out = variance ? variance->mutable_data() : nullptr;
    const py::gil_scoped_release release;
    const State before = self.state();
    for (Index row = 0; row < rows; ++row) {
        if (row == 0 || !shared) {
            self.set_channel(channel.data() + row * n);
        }
        self.process(received.data() + row * n, out + row * n, equalize);
        if (variance_out != nullptr) {
            self.variance(variance_out + row * n, equalize);
        }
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
        .def(py::init([](const Samples& subpulse, Index cp_len, Index code_len, double noise_var,
                         const Link& link) {
            require(link.fft_len() == subpulse.size(), "the link must be of this symbol");
            require(code_len > 0 && code_len < subpulse.size(), "code_len must fit the symbol");
            return std::make_unique<Self>(in_fft_order(subpulse), cp_len, code_len, noise_var,
                                          link);
        }))
        .def("process", &process, py::arg(), py::arg(), py::arg(), py::arg().noconvert(),
             py::arg().noconvert())
        .def("start_frame",
             [](Self& self, Index length, Index carrier_offset) {
                 require(std::abs(carrier_offset) < self.fft_len(), "offset must be small");
                 self.link().start_frame(length, carrier_offset);
             })
        .def("skip_symbols", [](Self& self, Index count) { self.link().skip(count); })
        .def("removed",
             [](const Self& self) {
                 Samples out(self.fft_len());
                 self.removed(out.mutable_data());
                 return out;
             })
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
