// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/forecast.h"

namespace gr::coexist {
namespace {

// Windows in a run. With the one after it they are prime, so as not to keep step with a radar.
constexpr Index longest_run = 60;
constexpr Index shortest_run = 2;
// A run has one window for so many of the calm before it.
constexpr Index calm_windows = 4;
// Limits on the errors, in tolerances. Shapes hardly learn during a run, so they must be good.
constexpr double most_tolerances = 3;
constexpr double shape_tolerances = 0.5;

// Rarer pulses count as this many a window, or their errors could be large and still average out.
constexpr double sparsest = 0.25;

/// The energy that predictions would miss.
struct Missed {
    double by_paths = 0; // in the mean window, but for rare pulses
    double by_shapes = 0;
    double mean = 0; // by both, in the mean window
};

Missed missed(const Emitters& emitters, Index clock, Index pitch) {
    Missed energy;
    for (const auto& emitter : emitters) {
        for (const auto& [id, path] : emitter->paths()) {
            Pulse pulse;
            pulse.waveform = &emitter->shape();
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

void Forecast::distrust() {
    stop();
    d_calm = d_length = 0;
}

void Forecast::offer(const Emitters& emitters, Span window, Index pitch, double tolerance) {
    ++d_calm;
    ++d_fitted;
    const auto locked = [](const auto& emitter) { return emitter->locked(); };
    // Each path has had its chance to be measured since the last run, and the rest are silent.
    const auto settled = [&](const auto& emitter) {
        return emitter->locked() ? !emitter->agile() && d_fitted * pitch >= emitter->period()
                                 : emitter->last_heard().time < window.end - longest_run * pitch;
    };
    Index length = std::min({d_calm / calm_windows, 2 * d_length + shortest_run, longest_run});
    if (length < shortest_run || std::none_of(emitters.begin(), emitters.end(), locked) ||
        !std::all_of(emitters.begin(), emitters.end(), settled) ||
        !d_attempts.due(variance_memory)) {
        return;
    }
    // Fitting would leave about this, which is small once the shapes and the filters have settled.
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
    d_calm += length;
    d_fitted = 0;
    d_samples.setZero(d_span.size());
    for (const auto& emitter : emitters) {
        emitter->foresee(d_span, d_samples.data());
    }
}

} // namespace gr::coexist
