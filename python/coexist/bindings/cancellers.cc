// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/coexist/pulse_canceller.h>
#include <gnuradio/coexist/saved.h>
#include <gnuradio/coexist/symbol_canceller.h>

namespace gr::coexist::bindings {
namespace {

/// On first use, since it imports NumPy, which the command loads only once it handles signals.
void register_records() {
    static bool done = false;
    if (!std::exchange(done, true)) {
        PYBIND11_NUMPY_DTYPE(EventRow, radar, begin, end, time, gain, frequency, treatment);
        PYBIND11_NUMPY_DTYPE(Risk, place, energy);
    }
}

/// Held as it is until Python wants it, which it seldom does.
struct Emitters {
    std::vector<EmitterReport> reports;
};

py::list listed(const Emitters& emitters) {
    py::list all;
    for (const EmitterReport& emitter : emitters.reports) {
        py::list paths;
        for (const PathReport& path : emitter.paths) {
            paths.append(py::make_tuple(path.time, path.gain, path.rotation, path.power));
        }
        all.append(py::make_tuple(emitter.id, emitter.period, emitter.width,
                                  to_array(emitter.pulse), emitter.first, paths, emitter.experience,
                                  emitter.history));
    }
    return all;
}

py::list listed(const Profile& profile) {
    py::list all;
    for (const StoredPulse& pulse : profile.pulses) {
        all.append(py::make_tuple(to_array(pulse.values), pulse.core.begin, pulse.core.end,
                                  pulse.variance, to_array(pulse.misfit), pulse.agile));
    }
    return all;
}

using StoredRow = std::tuple<Samples, Index, Index, double, Floats, bool>;

void set_profile(PulseCanceller& self, const std::vector<StoredRow>& rows) {
    Profile profile;
    for (const auto& [values, begin, end, variance, misfit, agile] : rows) {
        require(values.size() == 2 * misfit.size() && variance > 0, "a pulse must be whole");
        require(0 < begin && begin < end && end <= misfit.size(), "a core must be within it");
        profile.pulses.push_back({{values.data(), values.data() + values.size()},
                                  {begin, end},
                                  variance,
                                  {misfit.data(), misfit.data() + misfit.size()},
                                  agile});
    }
    self.set_profile(std::move(profile));
}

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
py::tuple clean_samples(PulseCanceller& self, const Samples& samples, bool flush, Index start,
                        OutSamples& out, bool rated) {
    require(out.size() >= self.held() + samples.size(), "out must have room for every sample");
    const Index shift = start - self.clock();
    Cleaned cleaned;
    std::vector<Risk> risks;
    cleaned.samples = out.mutable_data();
    cleaned.risks = rated ? &risks : nullptr;
    {
        const py::gil_scoped_release release;
        self.process(samples.data(), samples.size(), cleaned);
        if (flush) {
            self.flush(cleaned);
        }
    }
    register_records();
    for (Risk& risk : risks) {
        risk.place += shift;
    }
    return py::make_tuple(cleaned.count, rows(cleaned.subtracted, shift),
                          rows(cleaned.blanked, shift), rows(cleaned.pulses, shift),
                          rows(cleaned.excised, shift), event_rows(cleaned.events, shift),
                          to_array(risks));
}

/// Returns the rows done: all of them, or those up to a change of state.
Index clean_symbols(SymbolCanceller& self, const Samples& received, const Samples& channel,
                    const std::optional<Bytes>& allocation, const std::optional<Samples>& pilots,
                    bool equalize, OutSamples& cleaned, std::optional<OutFloats>& variance) {
    const Index n = self.fft_len();
    const Index rows = received.size() / n;
    require(received.size() == rows * n && cleaned.size() == rows * n, "rows must be whole");
    const Rows<Samples> taps(channel, rows, n);
    const Rows<Bytes> bits(allocation, rows, n);
    const Rows<Samples> known(pilots, rows, n);
    Complex* out = cleaned.mutable_data();
    require(!variance || variance->size() == rows * n, "variance must match the rows");
    float* variance_out = variance ? variance->mutable_data() : nullptr;
    const py::gil_scoped_release release;
    const State before = self.state();
    for (Index row = 0; row < rows; ++row) {
        if (taps.changes(row)) {
            self.set_channel(taps[row]);
        }
        if (bits.changes(row)) {
            self.grid().set_allocation(bits[row]);
        }
        if (known.changes(row)) {
            self.grid().set_pilots(known[row]);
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

py::array_t<EventRow> event_rows(const std::vector<PulseEvent>& events, Index shift) {
    register_records();
    py::array_t<EventRow> array(static_cast<py::ssize_t>(events.size()));
    EventRow* row = array.mutable_data();
    for (const PulseEvent& event : events) {
        const Span span = event.span.shifted(shift);
        *row++ = {event.radar,
                  span.begin,
                  span.end,
                  span.begin + event.delay,
                  event.gain,
                  event.frequency,
                  static_cast<Index>(event.treatment)};
    }
    return array;
}

void bind_cancellers(py::module_& module) {
    module.def("event_type", [] {
        register_records();
        return py::dtype::of<EventRow>();
    });
    py::class_<Emitters>(module, "Emitters").def("listed", [](const Emitters& self) {
        return listed(self);
    });

    py::class_<Saved>(module, "Saved")
        .def("save", [](Saved& self) { return py::bytes(self.save()); })
        .def("load", &Saved::load);

    py::class_<Canceller, Saved>(module, "Canceller")
        .def("skip", &Canceller::skip)
        .def("skip_unknown", &Canceller::skip_unknown)
        .def("state", [](const Canceller& self) { return static_cast<int>(self.state()); })
        .def("clock", &Canceller::clock)
        .def("link_power", &Canceller::link_power)
        .def("residue", &Canceller::residue)
        .def("clipped", &Canceller::clipped)
        .def("clipping_db", &Canceller::clipping_db)
        .def("emitters", [](const Canceller& self) { return Emitters{self.emitters()}; });

    py::class_<PulseCanceller, Canceller>(module, "PulseCanceller")
        .def(py::init([](Index look_ahead, bool blank, Index fft_len, bool cancel) {
            require(look_ahead >= PulseCanceller::least_look_ahead, "look_ahead is too short");
            require(fft_len >= 0, "fft_len is negative");
            require(cancel || look_ahead >= PulseCanceller::latency, "detection must look ahead");
            return PulseCanceller::make({look_ahead, blank, fft_len, cancel});
        }))
        .def_readonly_static("least_look_ahead", &PulseCanceller::least_look_ahead)
        .def_readonly_static("most_stored", &Profile::most_pulses)
        .def_readonly_static("latency", &PulseCanceller::latency)
        .def("process", &clean_samples, py::arg(), py::arg(), py::arg(), py::arg().noconvert(),
             py::arg())
        .def("forget", &PulseCanceller::forget)
        .def("profile", [](const PulseCanceller& self) { return listed(self.profile()); })
        .def("settled", &PulseCanceller::settled)
        .def("work", &PulseCanceller::work)
        .def("rewind", &PulseCanceller::rewind)
        .def("set_profile", &set_profile)
        .def("held", &PulseCanceller::held);

    using Self = SymbolCanceller;
    py::class_<Self, Canceller>(module, "SymbolCanceller")
        .def(py::init([](const Layout& layout, const Samples& subpulse, Index code_len,
                         double noise_var, bool any_length) {
            require(layout.fft_len == subpulse.size(), "the link must be of this symbol");
            require(code_len > 0 && code_len < subpulse.size(), "code_len must fit the symbol");
            return Self::make(layout, subpulse.data(), code_len, noise_var, any_length);
        }))
        .def("process", &clean_symbols, py::arg(), py::arg(), py::arg(), py::arg(), py::arg(),
             py::arg().noconvert(), py::arg().noconvert())
        .def("start_frame", &start_frame<Self>)
        .def("misfit", [](Self& self) { return static_cast<int>(self.grid().misfit()); })
        .def("skip_symbols", [](Self& self, Index count) { self.grid().skip(count); })
        .def("removed",
             [](const Self& self) {
                 Samples out(static_cast<py::ssize_t>(self.fft_len()));
                 self.removed(out.mutable_data());
                 return out;
             })
        .def("set_budget", &Self::set_budget)
        .def("over_budget", &Self::over_budget)
        .def("noise_var", &Self::noise_var);
}

} // namespace gr::coexist::bindings
