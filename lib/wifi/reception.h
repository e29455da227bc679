// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

#include <gnuradio/coexist/dc_offset.h>
#include <gnuradio/coexist/pulse_canceller.h>

namespace gr::coexist::wifi {

/// The recent samples, before and after the raw canceller. Places count the samples given.
class Reception {
public:
    /// Zeros that may be read before the first sample and after the last.
    static constexpr Index margin = 1024;

    /// Unless it is to `cancel`, only the received samples may be read.
    Reception(std::unique_ptr<PulseCanceller> canceller, bool cancel);

    /// Takes a few thousand samples. With `flush`, all of them are then cleaned.
    void append(const Complex* samples, Index n, bool flush);
    /// Discards the samples before `place`.
    void drop(Index place);

    Index received_end() const { return d_given; }
    Index cleaned_end() const { return d_end; }
    /// Without the DC offset.
    const Complex* received(Index place) const { return d_received.data() + (place - d_begin); }
    const Complex* cleaned(Index place) const { return d_cleaned.data() + (place - d_begin); }
    /// The pulses that were fitted.
    const Complex* model(Index place) const { return d_model.data() + (place - d_begin); }
    /// The received samples less the model, with nothing blanked.
    ComplexArray unblanked(Span span) const;

    /// Whether any cleaned sample differs from the received one, whatever the canceller reported.
    bool changed(Span span) const;
    /// The parts of a span that hold the core of a pulse.
    std::vector<Span> pulses(Span span) const;
    bool blanked(Span span) const;
    bool touched(Span span) const { return blanked(span) || !pulses(span).empty(); }

    /// The canceller's, since they were last dropped.
    const std::vector<PulseEvent>& events() const { return d_events; }
    void drop_events() { d_events.clear(); }

    void note_link(double power) { d_canceller->note_link(power); }
    /// As for the canceller, at a place.
    void teach(Index place, const ComplexArray& samples, const RealArray& known, double noise_var);
    PulseCanceller& canceller() { return *d_canceller; }

    template <typename Archive>
    void members(Archive& archive) {
        std::string canceller = archive.reading() ? "" : d_canceller->save();
        archive(canceller, d_cancel, d_offset, d_begin, d_end, d_given, d_received, d_cleaned,
                d_model, d_pulses, d_blanked, d_events);
        if (archive.reading()) {
            d_canceller->load(canceller);
        }
    }

private:
    Index clock_lead() const { return d_canceller->clock() - d_end; }

    bool d_cancel;
    DcOffset d_offset;
    std::unique_ptr<PulseCanceller> d_canceller;
    Index d_begin = -margin;
    Index d_end = 0;
    Index d_given = 0;
    std::vector<Complex> d_received;
    std::vector<Complex> d_cleaned;
    std::vector<Complex> d_model;
    std::vector<Span> d_pulses;
    std::vector<Span> d_blanked;
    std::vector<PulseEvent> d_events;
};

} // namespace gr::coexist::wifi
