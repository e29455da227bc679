// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/acquisition.h"
#include "tracker/arrival_fit.h"

#include <gnuradio/coexist/report.h>

namespace gr::coexist {

/// Follows pulse trains on the sample clock, through windows of radar plus white noise.
///
/// A front end opens a window, puts what the predicted pulses leave into `fit().residual`,
/// fits them, and closes it. How the wanted signal is removed is the front end's business.
class Tracker {
public:
    /// Predicts the pulses in a window that is later than the last.
    void open(Span window);

    ArrivalFit& fit() { return d_fit; }
    const ArrivalFit& fit() const { return d_fit; }

    /// Looks in the residual for unpredicted pulses of the known shapes; returns how many.
    int search(double noise_var, double colour = 1);

    /// Learns from the window. `misfit` says that bursts remain under the fitted pulses.
    void close(double noise_var, bool misfit);

    /// After `close`, offers the window's unexplained pulses as a new radar.
    void sight(Sighting sighting);
    /// The same for pulses that give no guess at their shape.
    void note_interference() { d_last_interference = d_fit.window().end; }

    /// Whether a window of this energy is too loud for the known radars, over a link of that one.
    bool drowned(double energy, double link_energy) const;

    /// For when the noise proves to have been larger than was said, by `factor`.
    void distrust(double factor);

    /// For a jump of the clock by an unknown amount.
    void forget_timing();

    /// `patience` is how many samples a pulse counts for, while nothing is locked.
    State state(Index patience) const;
    const std::vector<std::unique_ptr<Emitter>>& emitters() const { return d_emitters; }
    /// The radars that count at `now`. `unit` is the caller's amplitude of one of the tracker's.
    std::vector<EmitterReport> report(Index now, Index patience, double unit) const;

private:
    /// Whether an emitter is locked, or was heard after `since` and is no residue of another.
    bool current(const Emitter& emitter, Index since) const;
    void review_shapes(bool misfit);

    ArrivalFit d_fit;
    Coverage d_coverage;
    Acquisition d_acquisition;
    std::vector<std::unique_ptr<Emitter>> d_emitters;
    Index d_windows = 0; // with pulses
    Index d_last_interference = -1;
    int d_failures = 0; // shapes given up lately
    Index d_calm_since = 0;
};

} // namespace gr::coexist
