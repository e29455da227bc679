// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/coexist/dc_offset.h>
#include <gnuradio/coexist/polyphase.h>
#include <gnuradio/coexist/rails.h>
#include <gnuradio/coexist/spur_remover.h>

namespace gr::coexist::bindings {

void bind_front_end(py::module_& module) {
    py::class_<Rails>(module, "Rails")
        .def(py::init())
        .def("observe",
             [](Rails& self, const Samples& samples) {
                 self.observe(samples.data(), samples.size());
             })
        .def("clipped", &Rails::clipped)
        .def("worst_db", &Rails::worst_db);

    module.def("resample", [](const Samples& taps, Index down, const Samples& samples, Index phase,
                              Index n) {
        require(taps.ndim() == 2 && taps.size() > 0, "taps must have a row for each phase");
        const Polyphase bank{taps.data(), taps.shape(1), taps.shape(0), down};
        require(down > 0 && phase >= 0 && n > 0 && bank.needs(phase, n) <= samples.size(),
                "the samples must be enough");
        OutSamples out(n);
        Complex* values = out.mutable_data();
        {
            const py::gil_scoped_release release;
            bank.filter(samples.data(), phase, values, n);
        }
        return out;
    });

    const auto remove_dc = [](DcOffset& self, OutSamples& samples) {
        self.remove(samples.mutable_data(), samples.size());
    };
    py::class_<DcOffset>(module, "DcOffset")
        .def(py::init())
        .def(py::pickle([](const DcOffset& self) { return self.state(); },
                        [](const DcOffset::State& state) { return DcOffset(state); }))
        .def("remove", remove_dc, py::arg().noconvert());

    const auto remove = [](SpurRemover& self, const Samples& samples, OutSamples& out) {
        require(out.size() == samples.size(), "out must match the samples");
        Complex* values = out.mutable_data();
        const py::gil_scoped_release release;
        return self.process(samples.data(), values, samples.size());
    };
    py::class_<SpurRemover>(module, "SpurRemover")
        .def(py::init([](const std::vector<bool>& unused) {
            require(!unused.empty(), "there must be carriers");
            return SpurRemover::make(unused);
        }))
        .def("process", remove, py::arg(), py::arg().noconvert());
}

} // namespace gr::coexist::bindings
