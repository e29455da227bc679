// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/path.h"

#include <deque>
#include <vector>

namespace gr::coexist {

/// Which samples the tracker has seen lately. A pulse in a prefix or a gap is hidden, not absent.
class Coverage {
public:
    void add(Span window);
    bool covers(Span span) const;
    Index end() const;
    /// Notes that the clock has jumped by an unknown amount since the last window.
    void add_jump();
    bool jumps(Span span) const;

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_runs, d_jumps);
    }

private:
    /// Windows of one length at a steady pitch.
    struct Run {
        Span first;
        Index pitch;
        Index count;
    };
    std::deque<Run> d_runs;
    std::deque<Index> d_jumps;
};

/// How far a pulse may be from its expected time and still be that pulse.
double time_tolerance(const Arrival& arrival);

/// The time after which the pattern of `arrivals` repeats, or zero if it does not.
/// They are in time order, and `core` is a pulse's core relative to its time.
/// If the echoes `may_be_dense`, many may have been missed or misplaced.
double find_period(const std::vector<Arrival>& arrivals, const Coverage& coverage, Span core,
                   double longest, bool may_be_dense = false);

} // namespace gr::coexist
