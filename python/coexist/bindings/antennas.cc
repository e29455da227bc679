// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/coexist/antennas.h>

namespace gr::coexist::bindings {
namespace {

using Spans = py::array_t<Index, py::array::c_style | py::array::forcecast>;
/// A row for each antenna, each contiguous. The first `lags - 1` columns come before sample 0.
using Antennas = py::array_t<Complex, 0>;

Span span_at(const Spans& spans, Index row) {
    return {spans.data()[2 * row], spans.data()[2 * row + 1]};
}

Snapshots snapshots_of(const Antennas& samples, Index lags, const Spans& spans) {
    constexpr auto item = static_cast<py::ssize_t>(sizeof(Complex));
    require(samples.ndim() == 2 && samples.strides(1) == item && samples.strides(0) % item == 0,
            "samples must have a contiguous row for each antenna");
    require(lags > 0 && lags <= samples.shape(1), "the samples must cover the lags");
    require(spans.ndim() == 2 && spans.shape(1) == 2, "spans must be pairs");
    const Span all{0, samples.shape(1) - lags + 1};
    for (Index row = 0; row < spans.shape(0); ++row) {
        const Span span = span_at(spans, row);
        require(span.size() > 0 && all.holds(span), "spans must lie in the samples");
    }
    return {samples.data() + lags - 1, samples.strides(0) / item, samples.shape(0), lags};
}

/// Calls `work` with the snapshots, and with each span and its weights. None may pass `end`.
template <typename Work>
void each_span(const Antennas& samples, const Spans& spans, const Samples& weights, Index end,
               Work work) {
    require(weights.ndim() == 3, "weights must be by span, lag and antenna");
    const Snapshots snapshots = snapshots_of(samples, weights.shape(1), spans);
    const Index count = spans.shape(0);
    require(weights.shape(0) == count && weights.shape(2) == snapshots.antennas,
            "weights must match the spans and the antennas");
    for (Index row = 0; row < count; ++row) {
        require(span_at(spans, row).end <= end, "out must hold the spans");
    }
    const py::gil_scoped_release release;
    for (Index row = 0; row < count; ++row) {
        work(snapshots, span_at(spans, row), weights.data() + row * snapshots.size());
    }
}

void filter_spans(const Antennas& samples, const Spans& spans, const Samples& weights,
                  OutSamples& out) {
    each_span(
        samples, spans, weights, out.size(),
        [values = out.mutable_data()](const Snapshots& snapshots, Span span, const Complex* taps) {
            snapshots.filter(taps, span, values);
        });
}

void filtered_powers(const Antennas& samples, const Spans& spans, const Samples& weights,
                     Index cell, OutFloats& out) {
    require(cell > 0 && std::all_of(spans.data(), spans.data() + spans.size(),
                                    [&](Index edge) { return edge % cell == 0; }),
            "spans must hold whole cells");
    each_span(samples, spans, weights, out.size() * cell,
              [cell, values = out.mutable_data()](const Snapshots& snapshots, Span span,
                                                  const Complex* taps) {
                  snapshots.powers(taps, span, cell, values);
              });
}

bool remove_phase_noise(const Antennas& samples, const Spans& span, const Samples& weights,
                        const Samples& blocker, float harmless, OutSamples& out) {
    require(weights.ndim() == 2, "weights must be by lag and antenna");
    const Snapshots snapshots = snapshots_of(samples, weights.shape(0), span);
    require(weights.size() == snapshots.size() && blocker.size() == snapshots.size(),
            "weights must match the antennas");
    require(span.shape(0) == 1 && span_at(span, 0).end <= out.size() &&
                span_at(span, 0).size() > snapshots.lags,
            "out must hold one span, longer than the lags");
    return snapshots.remove_phase_noise(weights.data(), blocker.data(), span_at(span, 0), harmless,
                                        out.mutable_data());
}

OutSamples covariances(const Antennas& samples, const Spans& spans, Index lags) {
    const Snapshots snapshots = snapshots_of(samples, lags, spans);
    const Index size = snapshots.size();
    OutSamples out({static_cast<Index>(spans.shape(0)), size, size});
    for (Index row = 0; row < spans.shape(0); ++row) {
        snapshots.covariance(span_at(spans, row), out.mutable_data() + row * size * size);
    }
    return out;
}

} // namespace

void bind_antennas(py::module_& module) {
    module.def("filter_spans", &filter_spans, py::arg().noconvert(), py::arg(), py::arg(),
               py::arg().noconvert());
    module.def("filtered_powers", &filtered_powers, py::arg().noconvert(), py::arg(), py::arg(),
               py::arg(), py::arg().noconvert());
    module.def("remove_phase_noise", &remove_phase_noise, py::arg().noconvert(), py::arg(),
               py::arg(), py::arg(), py::arg(), py::arg().noconvert());
    module.def("covariances", &covariances, py::arg().noconvert(), py::arg(), py::arg());
    module.def("prefix_nats", [](const Samples& samples, Index begin, Index end) {
        require(begin < end && Span{0, samples.size()}.holds({begin, end}), "no such burst");
        return prefix_nats(samples.data(), samples.size(), {begin, end});
    });
}

} // namespace gr::coexist::bindings
