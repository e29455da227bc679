// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/emitter.h"

namespace gr::coexist {

struct Match {
    const Emitter* emitter;
    Time time;
    Complex amplitude;
    double energy;
};

/// Correlates a window with one shape's core, at whole and half samples.
class MatchedFilter {
public:
    MatchedFilter(const Emitter& emitter, Span window, const Noise& noise);

    /// The detection threshold on a match's energy.
    double least() const { return d_least; }

    /// Appends the peaks of the correlation.
    void scan(const ComplexArray& samples, std::vector<Match>& matches);

private:
    void transform(const Complex* samples, Index n, Index lead, ComplexArray& spectrum);

    const Emitter* d_emitter;
    Span d_window;
    Span d_core;
    Fft d_fft;
    double d_least = 0;
    double d_whole = 0; // the core's energy
    std::array<ComplexArray, 2> d_kernels;
    RealArray d_weights; // at each lag, one over the energy that is inside the window, or zero
    RealArray d_energies;
    ComplexArray d_signal;
    ComplexArray d_spectrum;
    ComplexArray d_product;
};

} // namespace gr::coexist
