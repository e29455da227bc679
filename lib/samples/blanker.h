// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/outbursts.h"
#include "tracker/tracker.h"

#include <gnuradio/coexist/rails.h>

namespace gr::coexist {

/// Decides which outbursts in one window are interference, and zeroes them.
class Blanker {
public:
    /// `unit` scales the tracker's amplitudes to the samples'. `alert` means that there were recent
    /// pulses. An `early` window lies beyond the samples that the link was measured on.
    Blanker(Complex* samples, Span window, const LinkStatistics& link, const Tracker& tracker,
            const ArrivalFit& fit, double unit, bool alert, bool early)
        : d_samples(samples), d_window(window), d_link(link), d_tracker(tracker), d_fit(fit),
          d_unit(unit), d_alert(alert), d_early(early) {}

    void blank(Span span);
    /// Blanks the bursts that no model could fit: heavily clipped, or absurdly large. Returns
    /// whether any were.
    bool blank_unusable(const std::vector<Burst>& bursts, const Rails& rails);
    /// The same for bursts that are classified as radar pulses.
    bool blank_pulses(std::vector<Burst> bursts);
    /// Puts back the `given` samples of a span where subtracting has raised their power. Returns
    /// whether any sample changed.
    bool undo_harm(Span span, const Complex* given);
    /// Attenuates interference in a span that is too weak to blank. Returns whether there was any.
    bool excise(Span span);
    /// Zeroes the blanked samples again.
    void restore();

    const std::vector<Span>& blanked() const { return d_blanked; }
    /// The energy of the error that blanking and excision are expected to leave.
    double error() const { return d_error; }

private:
    Complex* at(Index clock) const { return d_samples + (clock - d_window.begin); }
    RealArray raised(Span span) const;
    bool may_be_narrow_link(const Burst& burst) const;
    bool may_be_new_link(const Burst& burst) const;
    bool is_pulse(const Burst& burst) const;

    Complex* d_samples;
    Span d_window;
    LinkStatistics d_link;
    const Tracker& d_tracker;
    const ArrivalFit& d_fit;
    double d_unit;
    bool d_alert;
    bool d_early;
    std::vector<Span> d_blanked;
    std::vector<Burst> d_spared;
    double d_error = 0;
};

} // namespace gr::coexist
