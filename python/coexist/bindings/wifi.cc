// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/coexist/wifi_receiver.h>

namespace gr::coexist::bindings {
namespace {

using wifi::Receiver;

/// Runs `work` without the GIL, and returns its frames.
template <typename Work>
py::list frames_of(Work work) {
    std::vector<wifi::Frame> frames;
    {
        const py::gil_scoped_release release;
        work(frames);
    }
    py::list all;
    for (const wifi::Frame& frame : frames) {
        const wifi::Header& header = frame.header;
        all.append(py::make_tuple(
            py::bytes(reinterpret_cast<const char*>(frame.bytes.data()), frame.bytes.size()),
            frame.start, header.high_throughput, header.rate, header.short_guard, header.aggregated,
            frame.snr, frame.offset, to_array(frame.channel), frame.hit, frame.retried, frame.power,
            frame.damaged, frame.rescued));
    }
    return all;
}

} // namespace

void bind_wifi(py::module_& module) {
    py::class_<Receiver, Saved>(module, "WifiReceiver")
        .def(py::init([](bool cancel, Index retries, bool teach, double largest_offset,
                         bool damaged) {
            require(retries >= 0, "retries must not be negative");
            require(largest_offset >= 0 && largest_offset < 0.09, "largest_offset is too large");
            return Receiver::make({cancel, retries, teach, largest_offset, damaged});
        }))
        .def("process",
             [](Receiver& self, const Samples& samples) {
                 return frames_of(
                     [&](auto& out) { self.process(samples.data(), samples.size(), out); });
             })
        .def("flush",
             [](Receiver& self, bool ended) {
                 return frames_of([&](auto& out) { self.flush(ended, out); });
             })
        .def("counts",
             [](const Receiver& self) {
                 const wifi::Counts all = self.counts();
                 return py::make_tuple(all.delivered, all.retried, all.bad_checksum, all.bad_header,
                                       all.unsupported, all.cut_off, all.ac, all.ax, all.be);
             })
        .def("events", [](const Receiver& self) { return event_rows(self.events(), 0); })
        .def("cleaned", &Receiver::cleaned)
        .def("canceller", &Receiver::canceller, py::return_value_policy::reference_internal);
}

} // namespace gr::coexist::bindings
