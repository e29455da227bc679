// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/short_time.h"

namespace gr::coexist {

/// The time from one of a radar's pulses to its next.
struct Sweep {
    Time start;
    Span span;     ///< it ends far ahead until that next pulse is seen
    Complex phase; ///< the pulse's
    /// The sums of a least-squares fit of the predicted clutter, with a prior of 1.
    ComplexD match = 4;
    double precision = 4;

    Complex gain() const { return phase * Complex(match / precision); }
};

/// What follows each of a radar's pulses, as a signal on its clock that changes slowly.
///
/// A Kalman filter runs on each short-time cell of a sweep. Its process noise, and the share of its
/// prediction that is used, come from correlations between sweeps. The link adds nothing to those.
class Clutter {
public:
    static constexpr Index frame = 64;
    /// The most samples of a sweep that are followed.
    static constexpr Index longest = 1 << 17;

    /// The samples of a sweep that it wants to see, and those in which it has found any clutter.
    Index reach() const;
    Index extent() const { return d_extent; }

    /// Adds its estimate of the clutter in `residual` to `out`, and fits the sweep's gain. Both
    /// hold `window`. Returns the expected energy of its error.
    double estimate(Sweep& sweep, Span window, const ComplexArray& residual, double link_power,
                    ComplexArray& out) const;

    /// What is known of a sweep as it starts.
    struct Clues {
        double energy; ///< of its pulse
        Index length;  ///< likewise, with its tail
        /// Whether the pulse has echoes, or the fit has left bursts.
        bool leftovers;
        ComplexArray before; ///< some samples ahead of the pulse
    };
    /// Starts learning from a new sweep.
    void begin(const Sweep& sweep, const Clues& clues);
    /// Learns from the next window of that sweep.
    void learn(const Sweep& sweep, Span window, const ComplexArray& residual, double link_power);

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_mean, d_variance, d_innovation, d_mean_power, d_innovation_power, d_bias, d_drift,
                d_prediction, d_prediction_var, d_sweeps, d_evidence, d_used, d_extent,
                d_shape_length, d_spectrum, d_spectra, d_lines, d_origin, d_frames, d_waiting,
                d_probing, d_probe_reach, d_wait, d_interval, d_probed_energy);
    }

private:
    void find_lines(const ComplexArray& before);
    void resize(Index frames);
    void filter(Span frames, const Cells& seen, float link_power);

    Cells d_mean;
    CellPowers d_variance;
    Cells d_innovation; // the last
    // Means over the recent sweeps: the powers of the mean and of the innovation, their product,
    // and that of one innovation with the next.
    CellPowers d_mean_power;
    CellPowers d_innovation_power;
    Cells d_bias;
    CellPowers d_drift;
    // For the next sweep.
    Cells d_prediction;
    CellPowers d_prediction_var;
    // For each frame: the sweeps seen, and the recent log-likelihood ratio of its predictions.
    RealArray d_sweeps;
    RealArray d_evidence;
    RealArray d_used; // 1 where that suffices, and else 0
    Index d_extent = 0;
    Index d_shape_length = 0;

    // Ahead of the pulses: the mean power in each bin, the sweeps in that mean, and its tones.
    RealArray d_spectrum = RealArray::Zero(frame);
    float d_spectra = 0;
    RealArray d_lines = RealArray::Zero(frame);

    Index d_origin = 0;     // of the sweep that is being learnt
    Index d_frames = 0;     // that it has filtered
    ComplexArray d_waiting; // the samples from the next of them on

    Index d_probing = 0; // sweeps still to be seen whole
    Index d_probe_reach = 0;
    Index d_wait = 0; // until the next are
    Index d_interval = 0;
    double d_probed_energy = 0;
};

} // namespace gr::coexist
