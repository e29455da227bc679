// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/backlog.h"
#include "samples/clutter.h"
#include "tracker/arrival_fit.h"
#include "tracker/echo_gate.h"

#include <map>

namespace gr::coexist {

/// Each radar's, by its id.
using Clutters = std::map<Index, Clutter>;

/// Follows the radars' sweeps from window to window, and subtracts their clutter.
class ClutterFit {
public:
    /// Starts a window. The sweeps that were found in the last one go on.
    void open(Span window);
    /// Whether there is clutter in it, or, when `learning`, any might be found.
    bool reaches(const Clutters& clutters, bool learning) const;
    /// Takes the clutter out of the fit's residual, in place of any that it took before. Returns
    /// whether that changed.
    bool subtract(ArrivalFit& fit, const Clutters& clutters, double link_power);
    /// Trains the clutter of each of the `emitters` on the concluded fit, and drops all other.
    /// `leftovers` is whether it left any bursts, and `unit` scales it to the backlog.
    void teach(Clutters& clutters, const Emitters& emitters, const ArrivalFit& fit,
               double link_power, bool leftovers, const Backlog& backlog, float unit) const;

    /// What it took; empty if nothing.
    const ComplexArray& samples() const { return d_samples; }
    /// Where it did.
    const std::vector<Span>& spans() const { return d_spans; }
    /// The expected energy of its error.
    double error() const { return d_error; }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_window, d_earlier, d_sweeps, d_samples, d_spans, d_error);
    }

private:
    struct Entry {
        Index radar;
        Sweep sweep;
        double energy;        // of its pulse
        EchoGate gate;        // as its latest echo left it
        bool fresh;           // whether it was found in this window
        ComplexArray samples; // its part of those that were taken

        template <typename Archive>
        void members(Archive& archive) {
            archive(radar, sweep, energy, gate, fresh, samples);
        }
    };

    static ComplexArray with_echoes(ComplexArray samples, const ArrivalFit& fit, const Entry& entry,
                                    double link_power);
    void find_sweeps(const ArrivalFit& fit);

    Span d_window;
    std::vector<Entry> d_earlier; // as they were before this window
    std::vector<Entry> d_sweeps;
    ComplexArray d_samples;
    std::vector<Span> d_spans;
    double d_error = 0;
};

} // namespace gr::coexist
