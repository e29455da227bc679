// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

namespace gr::coexist {

/// Follows a receiver's DC offset. Quiet samples count most, so pulses and packets hardly move it.
class DcOffset {
public:
    /// Learns from a few thousand finite samples, and then subtracts it from them.
    void remove(Complex* samples, Index n);

private:
    ComplexD d_offset;
    double d_precision = 0;
};

} // namespace gr::coexist
