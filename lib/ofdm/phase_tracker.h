// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/channel_estimate.h"

namespace gr::coexist {

/// A phase that is linear across the carriers, in shifted order.
struct PhaseLine {
    double centre = 0;
    double slope = 0; ///< radians per carrier

    PhaseLine operator+(PhaseLine other) const {
        return {centre + other.centre, slope + other.slope};
    }
    /// The phasor on each carrier, or its inverse if `sign` is -1.
    void write(ComplexArray& out, int sign = 1) const;
};

/// Follows a frame's common phase, and the slope that a sample clock's error builds up.
class PhaseTracker {
public:
    explicit PhaseTracker(Index fft_len);

    /// Moves on to the next symbol.
    void predict();
    /// Updates from carriers that were derotated by `line`. Returns the change.
    PhaseLine correct(const ComplexArray& expected, const ComplexArray& carriers,
                      const RealArray& precision);

    PhaseLine line() const { return {d_centre.phase(), d_slope.phase()}; }
    double variance() const { return d_centre.variance(); }

private:
    CommonPhase d_centre;
    CommonPhase d_slope;
};

} // namespace gr::coexist
