// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/arrival_fit.h"
#include "tracker/backoff.h"

namespace gr::coexist {

/// Model selection: keeps the set of shapes that explains the recent observations at the least
/// cost, which is the `diffuse_cost` of the residual plus a penalty for each pulse and each shape.
class Acquisition {
public:
    struct Outcome {
        bool changed = false; ///< the emitters
        double work = 0;      ///< in samples of a matched filter
    };

    /// Counts a window that the model matched.
    void note_match();
    /// Ends the backoff.
    void retry() { d_trials = {}; }
    /// Drops the observations that have given an emitter already.
    void drop_explained();
    /// Counts a mismatched window, and says whether candidate shapes from it would be tested.
    bool wants_guesses();
    /// The window, less the pulses that are not suspect. On alternate attempts none is subtracted,
    /// in case a shape that seems to fit is a blend of echoes.
    Observation unexplained(const ArrivalFit& fit, const Noise& noise,
                            const std::vector<Burst>& bursts) const;

    /// Stores a mismatched window.
    void add(Observation observation);
    const std::deque<Observation>& observations() const { return d_observations; }
    void drop_observations() { d_observations.clear(); }

    /// Tests candidate shapes from the last observation on the others, as an added emitter or a
    /// replacement, and tests removing each emitter.
    Outcome challenge(Emitters& emitters, Emitters guesses);

    /// Gives an emitter its serial number, and an id unless it inherits one.
    void enrol(Emitter& emitter, Index inherited = 0);
    /// Drops all but the counts of those, which are never used again.
    void forget();

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_observations, d_trials, d_thorough, d_matched, d_explained, d_last_id,
                d_last_serial);
    }

private:
    bool ready() const;
    bool select(Emitters& emitters, Emitters& guesses, ArrivalFit& fit);
    void train(Emitters& emitters, Emitter& emitter, ArrivalFit& fit) const;

    std::deque<Observation> d_observations;
    Backoff d_trials;
    bool d_thorough = false;
    Index d_matched = 0;   // windows since the last mismatch
    Index d_explained = 0; // the end of the last observation that gave an emitter
    Index d_last_id = 0;
    Index d_last_serial = 0;
};

} // namespace gr::coexist
