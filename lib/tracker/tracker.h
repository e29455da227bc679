// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/acquisition.h"
#include "tracker/cloud_choice.h"

#include <gnuradio/coexist/report.h>

namespace gr::coexist {

/// What is known of the radars: their shapes, timing and clutter. It is a value, and may be copied.
///
/// A front end removes the wanted signal in its own way, and fits the predicted pulses to the rest
/// in an `ArrivalFit`. That changes nothing here. The fit points into the tracker, and is valid
/// until the tracker opens its next window or is replaced.
///
/// A radar counts as active if it is locked, or had a pulse after the time `since`.
class Tracker {
public:
    // What it knows.

    /// Starts a fit with the pulses that are due in a window, later than the last that was learnt.
    void predict(Span window, ArrivalFit& fit) const;
    /// Adds the other pulses of the known shapes that a fit's residual holds. Returns how many.
    int add_unpredicted(ArrivalFit& fit, const Noise& noise,
                        const std::vector<Burst>& rivals = {}) const;
    const Emitters& emitters() const { return d_emitters; }
    bool clouded() const { return d_clouds.cloud() != nullptr; }
    const Acquisition& acquisition() const { return d_acquisition; }
    State state(Index since) const;
    /// Whether an active radar whose pulses are under this power is not locked. Only one with a
    /// rich shape counts, unless the link is `gaussian`.
    bool seeks(double power, Index since, bool gaussian) const;
    /// Whether a confirmed path has a pulse due that would fill this span.
    bool expects(Span span) const;
    /// The active radars. `unit` scales the tracker's amplitudes to the caller's.
    std::vector<EmitterReport> report(Index now, Index since, double unit) const;

    // Learning from a window, in this order.

    /// Prepares for a new radar. Those with no pulse `since` are away. If no window has mismatched
    /// in that time, the next is tried at once. If one has, and all places are taken, the radar
    /// that has been away longest is dropped.
    void make_room(Index since);
    /// As `predict`, for a window that it will learn from. It drops the timing of radars whose
    /// paths would cost too much, and sooner if the caller is `in_debt`.
    void open(Span window, ArrivalFit& fit, bool in_debt = false);
    /// Takes an emitter that was learnt elsewhere, if it has room or can drop one that plays no
    /// part in the fit, which stays valid. Returns whether it did.
    bool adopt(Emitter emitter, const ArrivalFit& fit);
    /// Whether it is time for a routine search, for echoes under the burst threshold.
    bool search_due(const ArrivalFit& fit);
    void note_search(int found) { d_searches.tried(found > 0); }
    /// Runs and notes `add_unpredicted`, if there is `cause` or a search is due.
    int search(ArrivalFit& fit, const Noise& noise, bool cause);
    /// Updates the time-varying shapes from the fit, before they are subtracted. Returns whether
    /// any changed.
    bool follow(ArrivalFit& fit, const Noise& noise);
    bool wants_guesses() { return d_acquisition.wants_guesses(); }
    /// Learns from a fit with no mismatch.
    void learn(ArrivalFit& fit, const Noise& noise);
    /// Learns from one with a mismatch, and tests the candidates for a new shape. Returns the
    /// samples that those tests processed.
    double learn(ArrivalFit& fit, const Noise& noise, Emitters guesses);
    /// Learns from one that proved to hold no radar at all.
    void learn_absence(ArrivalFit& fit, const Noise& noise);
    /// After learning, as `CloudChoice::note_failure`.
    void note_failure(ArrivalFit& fit, const Noise& noise, double freedom);

    // Corrections.

    /// Trains the constant shapes again on an old window, whose noise has since been lowered. Its
    /// samples count only where `known` is 1.
    void revise(const Observation& seen, const RealArray& known);
    /// Adds to the log-likelihood that a radar is independent of the link, and not a part of it.
    /// One that fails is dropped.
    void note_independence(const Emitter& emitter, double nats);
    /// For interference that the tracker was not shown.
    void note_interference(Index clock) { d_last_interference = clock; }
    /// Inflates every shape's variance, when the noise proves to have been `factor` times larger.
    void inflate_variance(double factor);
    /// The same for the cores of a fit's pulses, when their residual is larger than expected.
    void inflate_core_variance(const ArrivalFit& fit, double factor);
    void drop_cloud() { d_clouds.drop(); }
    /// For a jump of the clock by an unknown amount.
    void forget_timing();
    /// Clears each emitter's `stored`, so that the same pulse may be adopted again.
    void forget_origins();
    /// Drops all that it knows, but gives no id twice.
    void forget();

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_emitters, d_clouds, d_coverage, d_acquisition, d_searches, d_windows,
                d_last_interference, d_lull);
    }

private:
    bool active(const Emitter& emitter, Index since) const;
    void update(ArrivalFit& fit, const Noise& noise, bool mismatched);

    Emitters d_emitters;
    CloudChoice d_clouds;
    Coverage d_coverage;
    Acquisition d_acquisition;
    Backoff d_searches;
    Index d_windows = 0; // with pulses
    Index d_last_interference = -1;
    bool d_lull = false; // in the mismatches
};

} // namespace gr::coexist
