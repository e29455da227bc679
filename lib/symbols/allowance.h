// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/credit.h"

namespace gr::coexist {

/// Rations the cold solver. Work is in transforms: a solve of two echoes takes about 300, and one
/// of twenty up to 30,000.
class Allowance {
public:
    /// Counts a symbol.
    void earn() {
        d_work.earn(work_rate);
        d_waste.earn(waste_rate);
    }

    /// For a symbol on which the solver may hope to gain this log-likelihood over the tracker.
    bool allows(double hope) const {
        return d_work.left() && (d_waste.left() || hope * nat > d_last);
    }

    /// Counts a surprise that got no solve. Many of them are a radar that is not yet known.
    void miss(double hope) { d_waste.earn(hope * nat); }

    /// `gain` is what a solve did gain.
    void spend(double work, double gain) {
        d_work.spend(work);
        d_waste.spend(gain * nat < work ? work - gain * nat : 0);
        d_last = work > 0 ? work : d_last;
    }

private:
    // A symbol's share, and the part of that which may go on solves that do not pay.
    static constexpr double work_rate = 2000;
    static constexpr double waste_rate = 10;
    // The work that a gain of one nat pays for.
    static constexpr double nat = 80;
    // What can be saved acquires a radar with dozens of echoes, or audits a simple one many times.
    static constexpr double most_work = 5e5;
    static constexpr double most_waste = 5000;

    Credit d_work{most_work};
    Credit d_waste{most_waste};
    double d_last = 0;
};

} // namespace gr::coexist
