// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/period.h"
#include "tracker/pulse_shape.h"

#include <map>

namespace gr::coexist {

class Emitter;

/// One echo of one pulse.
struct Pulse {
    static constexpr Index unscheduled = -1;

    Emitter* emitter = nullptr;
    Index path = unscheduled;
    Index number = 0; ///< on that path
    Arrival prior;
    Arrival fitted;
    Arrival measured; ///< by the samples alone
    std::shared_ptr<EdgeTrim> trim;
    double visible = 0;    ///< the share of its energy that was measured
    bool explained = true; ///< whether the samples under it look like the fit
    bool absent = false;   ///< whether something else was there instead

    const PulseShape& shape() const;
    Span core() const { return shape().core(fitted.time); }
    Span support() const { return shape().support(fitted.time); }
    /// The factor on the shape.
    Complex amplitude() const { return fitted.gain * shape().carrier(fitted.time); }
    double energy() const { return std::norm(fitted.gain) * shape().energy(); }
    /// Subtracts `times` this pulse from `samples`, which hold `window`. `scratch` is as long.
    void subtract(Span window, Complex* samples, Complex* scratch, float times = 1) const;
};

/// One radar: its pulse's shape, and once its arrivals repeat, a path for each.
///
/// A staggered PRI is a longer period with more paths.
class Emitter {
public:
    explicit Emitter(PulseShape shape) : d_shape(std::move(shape)) {}

    PulseShape& shape() { return d_shape; }
    const PulseShape& shape() const { return d_shape; }
    const std::map<Index, Path>& paths() const { return d_paths; }
    /// Zero while unknown.
    double period() const { return d_period; }
    bool locked() const;
    /// The last pulse that was really there.
    const Arrival& last_heard() const { return d_last_heard; }

    /// Appends every pulse, past or to come, that reaches into `window`.
    void predict(Span window, std::vector<Pulse>& pulses);

    /// Learns from this emitter's among the fitted `pulses` of `window`.
    void update(Span window, const std::vector<Pulse>& pulses, const Coverage& coverage);

    /// Drops the paths, after a jump of the clock. The shape and the period stay.
    void forget_timing();

    /// New pulses that a search may lay on one another. With enough, a shape passes for any other.
    int most_overlapping = 6;
    /// The tracker's running score against the shape.
    double trouble = 0;

private:
    bool shadowed(const Path& path) const;
    void record(const Pulse& pulse);
    void join_path(const Arrival& arrival);
    void review_period(const Coverage& coverage);

    PulseShape d_shape;
    double d_period = 0;
    std::map<Index, Path> d_paths;
    Index d_next_path = 0;
    std::vector<Pulse> d_open; // not yet recorded, since their cores go on past the last window
    std::vector<Pulse> d_past; // recorded, but their tails go on
    std::deque<Arrival> d_arrivals;
    Arrival d_last_heard;
    Index d_heard = 0;
    Index d_next_review = 0;
    Index d_strays = 0; // unscheduled arrivals since the last review
};

} // namespace gr::coexist
