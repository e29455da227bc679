// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/coexist/demodulator.h>

namespace gr::coexist::bindings {

void bind_demodulator(py::module_& module) {
    const auto run = [](const Samples& samples, Index cp_len, OutSamples& carriers) {
        require(carriers.ndim() == 2 && carriers.shape(1) > 0 && cp_len >= 0,
                "carriers must be rows");
        const Index rows = carriers.shape(0);
        const Index n = carriers.shape(1);
        require(samples.size() == rows * (n + cp_len), "samples must match the rows");
        Complex* out = carriers.mutable_data();
        const py::gil_scoped_release release;
        demodulate(samples.data(), rows, n, cp_len, out);
    };
    module.def("demodulate", run, py::arg(), py::arg(), py::arg().noconvert());
}

} // namespace gr::coexist::bindings
