// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_core, module) {
    module.doc() = "The hot loops of gr-coexist. Private.";
    gr::coexist::bindings::bind_demodulator(module);
    gr::coexist::bindings::bind_solver(module);
    gr::coexist::bindings::bind_cancellers(module);
    gr::coexist::bindings::bind_front_end(module);
    gr::coexist::bindings::bind_wifi(module);
    gr::coexist::bindings::bind_antennas(module);
}
