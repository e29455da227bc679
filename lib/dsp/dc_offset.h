// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

namespace gr::coexist {

/// Follows a receiver's DC offset. Quiet samples count most, so pulses and packets hardly move it.
class DcOffset {
public:
    /// Samples that are weighed together: few, so that some lie between the densest pulses.
    static constexpr Index block = 16;

    /// Learns from the whole blocks among samples that still hold the offset.
    void learn(const Complex* samples, Index n);

    /// Zero until there is evidence of one. It changes seldom, so that clipped values stay equal.
    Complex offset() const { return d_offset; }

private:
    Complex d_offset;
    ComplexD d_mean;
    double d_precision = 0;
};

} // namespace gr::coexist
