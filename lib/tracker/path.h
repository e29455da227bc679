// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"
#include "tracker/edge_trim.h"
#include "tracker/trend.h"

#include <memory>

namespace gr::coexist {

/// When a pulse arrives and how strong it is, as predicted or as measured.
struct Arrival {
    Time time = 0;
    Complex gain;
    double time_var = 0;
    double gain_var = 0;
};

/// One echo that comes back once a period: its time, amplitude and phase from pulse to pulse.
/// Pulses are numbered from the first that was seen.
class Path {
public:
    Path(const Arrival& first, double period);

    Time time(Index pulse) const;
    Index nearest_pulse(Time time) const;
    Arrival predict(Index pulse) const;

    /// Takes the measurement of a pulse, which may show that it was absent.
    void update(Index pulse, const Arrival& measured);
    /// Takes note that something else was where a pulse should have been.
    void miss();

    Index last_pulse() const { return d_last; }
    bool confirmed() const;
    bool lost() const;
    /// Whether its times or phases miss their predictions by more than noise would.
    bool jittery() const { return d_time.jitter() > 1e-3 || d_phase.jitter() > 0.1; }

    double period() const { return d_time.slope(); }
    double amplitude() const { return d_amplitude.predict(0); }
    /// The gain of the last pulse, without the doubt that `predict` allows for.
    Complex gain() const;
    /// Radians a period, or NaN if the phase is random.
    double rotation() const;

    /// The first pulse that no window has reached yet.
    Index next_pulse = 1;
    /// Null if it needs none. Its pulses share it, since they may outlive the path.
    std::shared_ptr<EdgeTrim> trim;

private:
    void update_phase(double steps, const Arrival& measured);

    Time d_anchor; // the large part of the last pulse's time
    Trend d_time;
    Trend d_amplitude;
    Trend d_phase;
    Complex d_last_gain;
    ComplexD d_turn; // the mean turn between successive pulses, on the unit circle if steady
    Index d_last = 0;
    Index d_hits = 1;
    int d_misses = 0;
    int d_faint = 0;
};

} // namespace gr::coexist
