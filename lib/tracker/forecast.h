// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/backoff.h"
#include "tracker/emitter.h"

namespace gr::coexist {

/// Open-loop prediction over a run of windows, for radars so steady that a fit would gain nothing.
///
/// To the tracker such windows are a gap. The windows between runs update its filters.
class Forecast {
public:
    /// Call after a fitted window with no mismatch. It may start a run, in which a window's error
    /// energy exceeds a fit's by at most `tolerance`. Windows are `pitch` samples apart.
    void offer(const Emitters& emitters, Span window, Index pitch, double tolerance);

    /// The radar's samples in a window, or null if it has to be fitted.
    const Complex* samples(Span window) const {
        return d_span.holds(window) ? &d_samples[window.begin - d_span.begin] : nullptr;
    }

    /// The expected energy of the error in one window of the run.
    double error() const { return d_error; }

    /// Ends the run.
    void stop() { d_span = {}; }

    /// The same after a mismatch, so that the next runs are short.
    void restart();

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_span, d_samples, d_error, d_matched, d_fitted, d_length, d_attempts);
    }

private:
    Span d_span;
    ComplexArray d_samples;
    double d_error = 0;
    Index d_matched = 0; // windows since the last mismatch
    Index d_fitted = 0;  // windows since the last run
    Index d_length = 0;  // of the last run, in windows
    Backoff d_attempts;
};

} // namespace gr::coexist
