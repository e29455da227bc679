// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/credit.h"

namespace gr::coexist {

/// Limits the mean work of the one-symbol solver. Work is in transforms: a solve of two echoes
/// takes about 300, and one of twenty up to 30,000.
class Allowance {
public:
    /// Counts a symbol.
    void earn() {
        d_work.earn(work_rate);
        d_waste.earn(waste_rate);
    }

    /// Whether to solve a symbol on which the solver may gain this log-likelihood over the tracker.
    bool allows(double expected_gain) const {
        return d_work.left() && (d_waste.left() || expected_gain * nat > d_last);
    }

    /// Counts a mismatched symbol that was not solved. Many of them suggest an unknown radar.
    void miss(double expected_gain) { d_waste.earn(expected_gain * nat); }

    /// `gain` is the log-likelihood that the solve actually gained.
    void spend(double work, double gain) {
        d_work.spend(work);
        d_waste.spend(gain * nat < work ? work - gain * nat : 0);
        d_last = work > 0 ? work : d_last;
    }

private:
    // The work allowed per symbol, and the part of it for solves that gain too little.
    static constexpr double work_rate = 2000;
    static constexpr double waste_rate = 10;
    // The work that a gain of one nat pays for.
    static constexpr double nat = 80;
    // The most that can be saved up: enough to acquire a radar with dozens of echoes, or to check a
    // simple one many times.
    static constexpr double most_work = 5e5;
    static constexpr double most_waste = 5000;

    Credit d_work{most_work};
    Credit d_waste{most_waste};
    double d_last = 0;
};

} // namespace gr::coexist
