// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/backoff.h"
#include "tracker/emitter.h"

namespace gr::coexist {

/// The pulses of many windows at once, from radars so steady that fitting them would gain nothing.
///
/// To the tracker such windows are a gap. Those between the runs keep its filters right.
class Forecast {
public:
    /// After a fitted window that held no surprise. It may start a run, in which the pulses of a
    /// window miss at most `tolerance` more than if fitted. Windows are `pitch` samples apart.
    void offer(const Emitters& emitters, Span window, Index pitch, double tolerance);

    /// The radar's samples in a window, or null if it has to be fitted.
    const Complex* samples(Span window) const {
        return d_span.holds(window) ? &d_samples[window.begin - d_span.begin] : nullptr;
    }

    /// The energy that a window of the run is expected to miss.
    double error() const { return d_error; }

    /// Ends the run.
    void stop() { d_span = {}; }

    /// The same after a surprise, so that the next runs are short.
    void distrust();

private:
    Span d_span;
    ComplexArray d_samples;
    double d_error = 0;
    Index d_calm = 0;   // windows since the last surprise
    Index d_fitted = 0; // windows since the last run
    Index d_length = 0; // of the last run, in windows
    Backoff d_attempts;
};

} // namespace gr::coexist
