// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/link_level.h>
#include <gnuradio/coexist/pulse_tracker.h>

namespace gr::coexist {

struct Outburst;

/// Samples that are done, and what was done to them. Spans are on the sample clock, and in order.
struct Cleaned {
    Complex* samples = nullptr; ///< the caller's, with room for all that is held and given
    Index count = 0;
    std::vector<Span> subtracted;
    std::vector<Span> blanked;
    std::vector<Span> pulses; ///< the cores of what was subtracted
};

/// The tracker's front end for raw samples, in which the link itself is the noise. It cuts the
/// stream into windows between the pulses, and blanks what the tracker leaves.
class PulseCanceller {
public:
    /// The most samples that are held back.
    static constexpr Index latency = LinkLevel::lead + LinkLevel::stride + LinkLevel::reach;
    /// Samples for which a pulse that is not followed counts as recent.
    static constexpr Index patience = 1 << 20;

    void process(const Complex* samples, Index n, Cleaned& out);
    void flush(Cleaned& out);
    /// These two follow a flush.
    void skip(Index samples);
    void skip_unknown() { d_tracker.forget_timing(); }

    Index held() const { return d_backlog.span().end - d_clock; }
    /// The next sample to come out.
    Index clock() const { return d_clock; }
    State state() const { return d_tracker.state(patience); }
    const PulseTracker& tracker() const { return d_tracker; }
    /// The caller's amplitude of one unit of the tracker's.
    double unit() const { return d_unit; }
    double link_power() const { return d_level.proven_power(); }

private:
    void next_window(Cleaned& out);
    void clean(Span window, Complex* samples, Cleaned& out);
    bool track(Span window, const Link& link, const Complex* samples, bool loud, Cleaned& out);
    void learn(const Link& here, bool gap, const std::vector<Outburst>& left);

    Backlog d_backlog;
    LinkLevel d_level;
    PulseTracker d_tracker;
    Index d_clock = 0;
    Index d_judged = 0; // by d_level
    Index d_windows = 0;
    float d_unit = 1;
    double d_trusted_power = 0;
    ComplexArray d_model;
};

} // namespace gr::coexist
