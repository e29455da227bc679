// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/forecast.h"

namespace gr::coexist {
namespace {

// Windows in a run. With the next one their number is prime, to avoid locking to a radar's PRI.
constexpr Index longest_run = 60;
constexpr Index shortest_run = 2;
// A run may have one window for every so many since the last mismatch.
constexpr Index matched_windows = 4;
// Limits on the errors, as multiples of the tolerance. Shapes are not trained during a run, so they
// must be accurate already.
constexpr double most_tolerances = 3;
constexpr double shape_tolerances = 0.5;

// Rarer pulses count as this many per window, or their errors could be large and still average out.
constexpr double sparsest = 0.25;

/// The expected energy of the prediction error.
struct Missed {
    double by_paths = 0; // in the mean window, but for rare pulses
    double by_shapes = 0;
    double mean = 0; // by both, in the mean window
};

Missed missed(const Emitters& emitters, Index clock, Index pitch) {
    Missed energy;
    for (const Emitter& emitter : emitters) {
        for (const auto& [id, path] : emitter.paths()) {
            Pulse pulse;
            pulse.waveform = &emitter.shape();
            pulse.prior = pulse.fitted =
                path.predict(std::max(path.nearest_pulse(clock), path.last_pulse() + 1));
            const double pulses = pitch / path.period();
            const double by_shape = std::norm(pulse.fitted.gain) * pulse.shape().error();
            energy.by_paths += std::max(pulses, sparsest) * pulse.expected_error();
            energy.by_shapes += std::max(pulses, sparsest) * by_shape;
            energy.mean += pulses * (pulse.expected_error() + by_shape);
        }
    }
    return energy;
}

} // namespace

void Forecast::restart() {
    stop();
    d_matched = d_length = 0;
}

void Forecast::offer(const Emitters& emitters, Span window, Index pitch, double tolerance) {
    ++d_matched;
    ++d_fitted;
    const auto locked = [](const Emitter& emitter) { return emitter.locked(); };
    // A locked radar must have had a whole period fitted since the last run, and others be silent.
    const auto settled = [&](const Emitter& emitter) {
        return emitter.locked() ? !emitter.agile() && d_fitted * pitch >= emitter.period()
                                : emitter.last_detected().time < window.end - longest_run * pitch;
    };
    Index length =
        std::min({d_matched / matched_windows, 2 * d_length + shortest_run, longest_run});
    if (length < shortest_run || std::none_of(emitters.begin(), emitters.end(), locked) ||
        !std::all_of(emitters.begin(), emitters.end(), settled) ||
        !d_attempts.due(variance_memory)) {
        return;
    }
    // A fit would leave about this error, which is small once the shapes and the filters have
    // settled.
    const Missed now = missed(emitters, window.end, pitch);
    const double most = std::min(now.by_paths + tolerance, most_tolerances * tolerance);
    length = now.by_shapes < shape_tolerances * tolerance ? length : 0;
    while (length >= shortest_run &&
           !(missed(emitters, window.end + length * pitch, pitch).by_paths < most)) {
        length = 2 * length / 3;
    }
    d_attempts.tried(length >= shortest_run);
    if (length < shortest_run) {
        return;
    }
    d_span = {window.end, window.end + length * pitch};
    d_error = missed(emitters, window.end + length * pitch / 2, pitch).mean;
    d_length = length;
    d_matched += length;
    d_fitted = 0;
    d_samples.setZero(d_span.size());
    for (const Emitter& emitter : emitters) {
        emitter.foresee(d_span, d_samples.data());
    }
}

} // namespace gr::coexist
