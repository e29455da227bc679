// SPDX-License-Identifier: GPL-3.0-or-later
#include "reports.h"

#include <gnuradio/coexist/pulse_canceller.h>

namespace gr::coexist::bindings {
namespace {

py::array_t<Index> rows(const std::vector<Span>& spans, Index shift) {
    py::array_t<Index> array({static_cast<Index>(spans.size()), Index{2}});
    Index* value = array.mutable_data();
    for (const Span span : spans) {
        *value++ = span.begin + shift;
        *value++ = span.end + shift;
    }
    return array;
}

/// Returns how many samples went to `out`, and the spans, counting the first as `start`.
py::tuple process(PulseCanceller& self, const Samples& samples, bool flush, Index start,
                  OutSamples& out) {
    require(out.size() >= self.held() + samples.size(), "out must have room for every sample");
    const Index shift = start - self.clock();
    Cleaned cleaned;
    cleaned.samples = out.mutable_data();
    {
        const py::gil_scoped_release release;
        self.process(samples.data(), samples.size(), cleaned);
        if (flush) {
            self.flush(cleaned);
        }
    }
    return py::make_tuple(cleaned.count, rows(cleaned.subtracted, shift),
                          rows(cleaned.blanked, shift), rows(cleaned.pulses, shift));
}

} // namespace

void bind_pulse_canceller(py::module_& module) {
    using Self = PulseCanceller;
    py::class_<Self>(module, "PulseCanceller")
        .def(py::init())
        .def_readonly_static("latency", &Self::latency)
        .def("process", &process, py::arg(), py::arg(), py::arg(), py::arg().noconvert())
        .def("skip", &Self::skip)
        .def("skip_unknown", &Self::skip_unknown)
        .def("held", &Self::held)
        .def("state", [](const Self& self) { return static_cast<int>(self.state()); })
        .def("clock", &Self::clock)
        .def("link_power", &Self::link_power)
        .def("emitters", [](const Self& self) {
            return describe(self.tracker(), self.clock(), self.clock() - Self::patience,
                            self.unit());
        });
}

} // namespace gr::coexist::bindings
