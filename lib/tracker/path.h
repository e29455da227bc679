// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/gain_filter.h"
#include "tracker/trend.h"

namespace gr::coexist {

/// When a pulse arrives and how strong it is, as predicted or as measured.
struct Arrival {
    Time time = 0;
    Complex gain;
    double time_var = 0;
    double gain_var = 0;
};

/// One echo that recurs every period: its time and gain from pulse to pulse.
///
/// One running log-likelihood ratio, of the echo against none, confirms it and drops it.
/// Pulses are numbered from the first that was seen.
class Path {
public:
    /// The standard deviation of a new path's period, in samples: an echo at 1e-4 of the speed of
    /// light over a PRI of 500.
    static constexpr double usual_period_error = 0.05;

    Path(const Arrival& first, double period, double period_error = usual_period_error);

    Time time(Index pulse) const;
    Index nearest_pulse(Time time) const;
    Arrival predict(Index pulse) const;

    /// Updates from the measurement of a pulse, and returns whether the pulse was detected.
    /// `search_bias` is the log-likelihood that a search for its frequency gains on noise alone.
    bool update(Index pulse, const Arrival& measured, double search_bias);

    Index last_pulse() const { return d_last; }
    bool confirmed() const { return d_confirmed; }
    bool lost() const { return d_evidence <= 0; }
    double period() const { return d_time.slope(); }
    const GainFilter& gain() const { return d_gain; }

    /// The first pulse that no window has reached yet.
    Index next_pulse = 1;

    /// Only to be read from an archive.
    Path() = default;
    template <typename Archive>
    void members(Archive& archive) {
        archive(next_pulse, d_anchor, d_time, d_gain, d_last, d_evidence, d_confirmed, d_missed);
    }

private:
    Time d_anchor; // the large part of the last pulse's time
    Trend d_time;
    GainFilter d_gain;
    Index d_last = 0;
    double d_evidence;
    bool d_confirmed = false;
    bool d_missed = false;
};

} // namespace gr::coexist
