// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/outbursts.h"
#include "tracker/tracker.h"

namespace gr::coexist {

/// Decides which outbursts in one window are interference, and zeroes them.
class Blanker {
public:
    /// A lone OFDM symbol of 64 carriers may peak almost this high, in units of the link's power.
    static constexpr double beyond_a_symbol = 100;

    /// `unit` is the samples' amplitude of one of the tracker's. It is `alert` after recent pulses.
    Blanker(Complex* samples, Span window, const LinkStatistics& link, const Tracker& tracker,
            double unit, bool alert)
        : d_samples(samples), d_window(window), d_link(link), d_tracker(tracker), d_unit(unit),
          d_alert(alert) {}

    void blank(Span span);
    /// Blanks those that no model could fit: clipped, or absurdly large. Returns whether any were.
    bool blank_spoilt(const std::vector<Outburst>& bursts);
    /// The same for those that are pulses and not the link.
    bool blank_pulses(const std::vector<Outburst>& bursts);
    /// Zeroes the blanked samples again.
    void restore();

    const std::vector<Span>& blanked() const { return d_blanked; }

private:
    Complex* at(Index clock) const { return d_samples + (clock - d_window.begin); }
    bool may_be_narrow_link(const Outburst& burst) const;
    bool is_pulse(const Outburst& burst) const;

    Complex* d_samples;
    Span d_window;
    LinkStatistics d_link;
    const Tracker& d_tracker;
    double d_unit;
    bool d_alert;
    std::vector<Span> d_blanked;
};

} // namespace gr::coexist
