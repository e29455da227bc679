// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/types.h>

#include <array>
#include <vector>

namespace gr::coexist {

/// Finds an ADC's clipping levels (its rails), at any scale, as the extreme values on which I and Q
/// pile up.
class Rails {
public:
    /// Values that are not finite are ignored.
    void observe(const Complex* samples, Index n);

    /// The values on a rail: 2 k for the real part of sample k, and 2 k + 1 for the imaginary.
    std::vector<Index> find(const Complex* samples, Index n) const;

    /// The clipped samples so far.
    Index clipped() const { return d_clipped; }
    /// The gain reduction that would avoid the recent clipping, and the largest so far; or zero.
    double recent_db() const;
    double worst_db() const { return d_worst_db; }

private:
    /// The two largest values of I, -I, Q or -Q, and how often each occurred.
    struct Side {
        float top = 0;
        float next = 0;
        Index tops = 0;
        Index nexts = 0;
        Index idle = 0; ///< samples since `top` last occurred

        void add(float value);
        bool railed() const;
    };

    void observe_run(const Complex* samples, Index n);

    std::array<Side, 4> d_sides;
    Index d_clipped = 0;
    double d_worst_db = 0;
    // Exponentially weighted counts of values: all, those in a group with any clipping, and those
    // that are clipped.
    double d_values = 0;
    double d_near = 0;
    double d_hits = 0;
};

} // namespace gr::coexist
