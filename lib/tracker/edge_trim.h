// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

#include <vector>

namespace gr::coexist {

/// One path's own correction to its pulse, near the band's edge.
///
/// At a whole-sample PRI each echo keeps one fraction of a sample, and so one mix of the two edges
/// of the band. A shared shape parts them too slowly, and cannot follow the echoes' beat.
/// The correction is a tone at half the sample rate, under a piecewise linear envelope.
class EdgeTrim {
public:
    /// The spans are those of a pulse at time 0.
    EdgeTrim(Span core, Span support);

    /// Adds the correction of a pulse to `out`, which holds `span`.
    void add(Time time, Complex amplitude, Span span, Complex* out) const;

    /// These two work as those of `PulseShape` do.
    void observe(Time time, Complex amplitude, Span span, const Complex* weighted,
                 const float* weights);
    void learn(double crowding);

    /// Whether the last steps agreed, so that there is more to learn.
    bool busy() const { return d_busy; }

private:
    struct Knot {
        Index at;
        Complex value;
        Complex trend; // the recent mean of its gradient, in standard deviations
        Complex gradient;
        float precision;
    };

    void rebuild();

    Index d_first;
    std::vector<Knot> d_knots;
    ComplexArray d_samples;
    bool d_observed = false;
    bool d_used = false;
    bool d_busy = true;
};

} // namespace gr::coexist
