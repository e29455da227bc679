// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/bursts.h"
#include "tracker/backoff.h"
#include "tracker/period.h"
#include "tracker/pulse.h"
#include "tracker/rates.h"

#include <map>

namespace gr::coexist {

/// A stored window of radar plus noise, on which candidate models are tested.
struct Observation {
    Span window;
    ComplexArray samples;
    Noise noise;

    /// Its bursts, without the tails whose power is under the peak's by more than this factor.
    std::vector<Burst> bursts(double depth) const {
        const Noise floor{std::max<double>(noise.power, samples.abs2().maxCoeff() / depth)};
        return find_bursts(samples.data(), window, floor, detection_nats);
    }

    template <typename Archive>
    void members(Archive& archive) {
        archive(window, samples, noise);
    }
};

/// One radar: its pulse's shape, and once its arrivals repeat, a path for each.
///
/// A staggered PRI is a longer period with more paths, and so is a group of pulses.
class Emitter {
public:
    /// An `agile` one has a new frequency on each pulse.
    Emitter(PulseShape shape, bool agile)
        : d_shape(std::move(shape)), d_agile(agile), d_tuning(agile ? detection_nats : 0) {}

    PulseShape& shape() { return d_shape; }
    const PulseShape& shape() const { return d_shape; }
    bool agile() const { return d_agile; }
    /// Whether its shape came from a code, and not from samples, which may hold echoes.
    bool coded() const { return misfit.size() == 0; }
    const std::map<Index, Path>& paths() const { return d_paths; }
    /// Zero while unknown.
    double period() const { return d_period; }
    bool locked() const;
    /// The last pulse that was detected, not merely predicted.
    const Arrival& last_detected() const { return d_last_detected; }

    /// The latest that were, in order of time.
    std::vector<Arrival> arrivals() const;
    /// The recent mean of its pulses' squared gains.
    double usual_power() const { return d_usual_power; }

    /// Whether the core of any confirmed path's pulse that is nearest to `time` passes a test.
    template <typename Test>
    bool any_due(Time time, const Test& test) const {
        return std::any_of(d_paths.begin(), d_paths.end(), [&](const auto& entry) {
            const Path& path = entry.second;
            return path.confirmed() && test(d_shape.core(path.time(path.nearest_pulse(time))));
        });
    }

    /// Appends every pulse, past or to come, that reaches into `window`.
    void predict(Span window, std::vector<Pulse>& pulses) const;

    /// Adds the same pulses to `samples`, which hold `span`, at less cost. It must not be agile.
    void foresee(Span span, Complex* samples) const;

    /// Updates the paths and the period from this emitter's fitted `pulses` in `window`.
    void update(Span window, const std::vector<Pulse>& pulses, const Coverage& coverage);

    /// Averages the log-likelihood that a pulse gains from a free frequency, to decide on agility.
    void note_tuning(double gain);

    /// Drops the paths, after a jump of the clock. The shape and the period stay.
    void forget_timing();

    /// Unique within a stream, from 1. A better shape for the same radar inherits it.
    Index id = 0;
    /// The same, but new for each shape.
    Index serial = 0;
    /// The number, from 1, of the pulse in a profile that its shape began as; or zero.
    Index stored = 0;
    /// The running log-likelihood ratio of a radar against a part of the link.
    double independence = detection_nats;
    /// A recent window that it explained, which any replacement must explain too.
    Observation reference;
    /// Whether it has been silent so long that it has no bearing on what is there now.
    bool away = false;
    /// As a candidate, it is accepted only if it saves this share of the cost in two observations.
    double least_saving = 0;
    /// As a candidate, whether it has been seen to repeat already, so that one observation will do.
    bool repeated = false;
    /// The misfit: the variance of the model's error on each sample of a unit-gain pulse. It is
    /// empty for a code, whose error is more likely a missed echo, which a variance would mask.
    RealArray misfit;
    /// The harmonic mean of the noise variances that the misfit was learnt under.
    double misfit_noise = 0;

    /// Only to be read from an archive.
    Emitter() = default;
    template <typename Archive>
    void members(Archive& archive) {
        archive(id, serial, stored, independence, reference, away, least_saving, repeated, misfit,
                misfit_noise, d_shape, d_agile, d_tuning, d_period, d_paths, d_next_path, d_carried,
                d_arrivals, d_last_detected, d_usual_power, d_detections, d_next_review, d_reviews,
                d_unscheduled);
    }

private:
    Pulse own(Pulse pulse) const;
    Index first_pulse(const Path& path, Span window) const;
    bool shadowed(const Path& path) const;
    void record(const Pulse& pulse, Span window);
    void join_path(const Arrival& arrival);
    void review_period(const Coverage& coverage);

    PulseShape d_shape;
    bool d_agile;
    double d_tuning; // the recent mean of that gain
    double d_period = 0;
    std::map<Index, Path> d_paths;
    Index d_next_path = 0;
    // Pulses that go on past the last window. They hold no pointers, so that copies are safe.
    std::vector<Pulse> d_carried;
    std::deque<Arrival> d_arrivals;
    Arrival d_last_detected;
    double d_usual_power = 0;
    Index d_detections = 0;
    Index d_next_review = 0;
    Backoff d_reviews;
    Index d_unscheduled = 0; // unscheduled arrivals since the last review
};

using Emitters = std::vector<Emitter>;
/// The emitters that a window is explained with.
using Model = std::vector<const Emitter*>;

inline Model model_of(const Emitters& emitters) {
    Model model;
    for (const Emitter& emitter : emitters) {
        model.push_back(&emitter);
    }
    return model;
}

} // namespace gr::coexist
