// SPDX-License-Identifier: GPL-3.0-or-later
#include "wifi/reception.h"

#include "dsp/kernels.h"

#include <cstring>

namespace gr::coexist::wifi {
namespace {

// Sums of many such powers still fit single precision.
constexpr float most_power = 1e32F;
// Samples that are discarded at once, so that moving the rest costs little.
constexpr Index least_drop = 1 << 16;

std::vector<Span> parts_within(const std::vector<Span>& spans, Span span) {
    std::vector<Span> parts;
    for (const Span each : spans) {
        extend(parts, each.within(span));
    }
    return parts;
}

} // namespace

Reception::Reception(std::unique_ptr<PulseCanceller> canceller, bool cancel)
    : d_cancel(cancel), d_canceller(std::move(canceller)), d_received(2 * margin),
      d_cleaned(d_received), d_model(d_received) {}

void Reception::append(const Complex* samples, Index n, bool flush) {
    const Index first = d_given - d_begin;
    d_given += n;
    const auto streams = {&d_received, &d_cleaned, &d_model};
    for (auto* stream : streams) {
        stream->resize(std::max<Index>(stream->size(), first + n + margin));
    }
    Complex* fresh = &d_received[first];
    std::copy_n(samples, n, fresh);
    if (!(kernels::energy(fresh, n) < most_power)) {
        const auto bad = [](Complex x) {
            return !(square(x.real()) + square(x.imag()) < most_power);
        };
        std::replace_if(fresh, fresh + n, bad, Complex());
    }
    d_offset.remove(fresh, n);
    if (d_cancel) {
        const Index lead = clock_lead();
        Cleaned out;
        out.samples = &d_cleaned[d_end - d_begin];
        out.model = &d_model[d_end - d_begin];
        d_canceller->process(fresh, n, out);
        if (flush) {
            d_canceller->flush(out);
        }
        for (const Span span : out.pulses) {
            extend(d_pulses, span.shifted(-lead));
        }
        for (const PulseEvent& event : out.events) {
            d_events.emplace_back(event).span = event.span.shifted(-lead);
        }
        // A retry restores what was excised too.
        out.blanked.insert(out.blanked.end(), out.excised.begin(), out.excised.end());
        for (const Span span : joined(out.blanked)) {
            extend(d_blanked, span.shifted(-lead));
        }
        d_end += out.count;
    } else {
        d_end = d_given;
    }
    for (auto* stream : streams) {
        std::fill_n(stream->data() + (d_end - d_begin), flush ? margin : 0, Complex());
    }
}

void Reception::drop(Index place) {
    place = std::min(place, d_end);
    if (place - d_begin >= least_drop) {
        std::copy(received(place), received(d_given), d_received.begin());
        std::copy(cleaned(place), cleaned(d_end), d_cleaned.begin());
        std::copy(model(place), model(d_end), d_model.begin());
        d_begin = place;
        d_pulses = parts_within(d_pulses, {place, d_end});
        d_blanked = parts_within(d_blanked, {place, d_end});
    }
}

ComplexArray Reception::unblanked(Span span) const {
    return ComplexArray::Map(received(span.begin), span.size()) -
           ComplexArray::Map(model(span.begin), span.size());
}

bool Reception::changed(Span span) const {
    // Bit for bit, which is quicker than by value.
    return std::memcmp(received(span.begin), cleaned(span.begin), span.size() * sizeof(Complex)) !=
           0;
}

std::vector<Span> Reception::pulses(Span span) const {
    return parts_within(d_pulses, span);
}

bool Reception::blanked(Span span) const {
    return !parts_within(d_blanked, span).empty();
}

void Reception::teach(Index place, const ComplexArray& samples, const RealArray& known,
                      double noise_var) {
    d_canceller->teach(Span{0, samples.size()}.shifted(place + clock_lead()), samples.data(),
                       known.data(), noise_var);
}

} // namespace gr::coexist::wifi
