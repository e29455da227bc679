// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/emitter.h"

#include "dsp/kernels.h"

#include <cmath>

namespace gr::coexist {
namespace {

// Two cycles of the longest pattern that can be found.
constexpr std::size_t most_arrivals = 96;
constexpr std::size_t most_paths = 48;
// Less of a pulse than this gives a poor time and gain.
constexpr double least_visible = 0.25;
// A path that the replay leaves this many periods behind ended before it.
constexpr double stale_periods = 6;
// In resolutions of the pulse.
constexpr double inseparable = 0.25;
// A period this near to a whole number of samples shows each path at few fractions.
constexpr double nearly_whole = 0.03;

} // namespace

const PulseShape& Pulse::shape() const {
    return emitter->shape();
}

void Pulse::subtract(Span window, Complex* samples, Complex* scratch, float times) const {
    const Span span = support().within(window);
    if (span.size() > 0 && fitted.gain != Complex()) {
        shape().read(fitted.time, span, scratch);
        kernels::add_scaled(-times * amplitude(), scratch, samples + (span.begin - window.begin),
                            span.size());
        if (trim) {
            trim->add(fitted.time, -times * amplitude(), span,
                      samples + (span.begin - window.begin));
        }
    }
}

bool Emitter::locked() const {
    return std::any_of(d_paths.begin(), d_paths.end(),
                       [](const auto& path) { return path.second.confirmed(); });
}

void Emitter::predict(Span window, std::vector<Pulse>& pulses) {
    const auto over = [&](const Pulse& pulse) { return pulse.support().end <= window.begin; };
    d_past.erase(std::remove_if(d_past.begin(), d_past.end(), over), d_past.end());
    pulses.insert(pulses.end(), d_past.begin(), d_past.end());
    pulses.insert(pulses.end(), d_open.begin(), d_open.end());
    d_past.clear();
    d_open.clear();

    const Span reach = d_shape.support(0);
    for (auto& [id, path] : d_paths) {
        if (path.time(path.next_pulse + 1) < window.begin - reach.end) {
            path.next_pulse = path.nearest_pulse(window.begin - reach.end);
        }
        for (Index number = path.next_pulse; path.time(number) < window.end - reach.begin;
             ++number) {
            const Arrival arrival = path.predict(number);
            pulses.push_back({this, id, number, arrival, arrival, {}, path.trim});
        }
    }
}

void Emitter::update(Span window, const std::vector<Pulse>& pulses, const Coverage& coverage) {
    for (const Pulse& pulse : pulses) {
        const Span core = pulse.core();
        if (pulse.emitter != this || core.begin >= window.end) {
            continue;
        }
        if (const auto path = d_paths.find(pulse.path); path != d_paths.end()) {
            path->second.next_pulse = std::max(path->second.next_pulse, pulse.number + 1);
        }
        const bool open = core.end > window.end && pulse.visible < 1 - least_visible;
        if (!open) {
            record(pulse);
        }
        Pulse& kept = (open ? d_open : d_past).emplace_back(pulse);
        kept.prior = kept.fitted;
        if (!open) {
            // With no doubt left it is never fitted, or recorded, again.
            kept.prior.gain_var = kept.fitted.gain_var = kept.visible = 0;
            kept.absent = false;
        }
    }
    for (auto path = d_paths.begin(); path != d_paths.end();) {
        // The slope of a path that follows nothing may wander anywhere.
        const bool astray = std::abs(path->second.period() - d_period) > 0.05 * d_period;
        path = path->second.lost() || astray || shadowed(path->second) ? d_paths.erase(path)
                                                                       : std::next(path);
    }
    review_period(coverage);
}

/// Whether a path has run into a stronger one, which can then stand for both.
bool Emitter::shadowed(const Path& path) const {
    const Time time = path.time(path.next_pulse);
    return std::any_of(d_paths.begin(), d_paths.end(), [&](const auto& entry) {
        const Path& other = entry.second;
        return other.amplitude() > path.amplitude() &&
               std::abs(other.time(other.nearest_pulse(time)) - time) <
                   inseparable * d_shape.resolution();
    });
}

void Emitter::record(const Pulse& pulse) {
    if (pulse.visible < least_visible) {
        return;
    }
    const auto path = d_paths.find(pulse.path);
    if (path != d_paths.end()) {
        if (pulse.absent) {
            path->second.miss();
        } else if (pulse.explained) {
            path->second.update(pulse.number, pulse.measured);
        }
        if (path->second.last_pulse() != pulse.number) {
            return;
        }
        if (path->second.confirmed()) {
            d_period += 0.05 * (path->second.period() - d_period);
            if (!path->second.trim && std::abs(std::remainder(d_period, 1)) < nearly_whole) {
                path->second.trim = std::make_shared<EdgeTrim>(d_shape.core(0), d_shape.support(0));
            }
        }
    } else if (pulse.path == Pulse::unscheduled && pulse.explained) {
        ++d_strays;
        join_path(pulse.measured);
    } else {
        return;
    }
    d_last_heard = pulse.measured;
    ++d_heard;
    d_arrivals.push_back(pulse.measured);
    if (d_arrivals.size() > most_arrivals) {
        d_arrivals.pop_front();
    }
}

void Emitter::join_path(const Arrival& arrival) {
    if (d_period == 0) {
        return;
    }
    Path* nearest = nullptr;
    double least = time_tolerance(arrival);
    for (auto& [id, path] : d_paths) {
        const Index number = path.nearest_pulse(arrival.time);
        const double error = std::abs(path.time(number) - arrival.time);
        if (number > path.last_pulse() && error < least) {
            nearest = &path;
            least = error;
        }
    }
    if (nearest != nullptr) {
        const Index number = nearest->nearest_pulse(arrival.time);
        nearest->update(number, arrival);
        nearest->next_pulse = std::max(nearest->next_pulse, number + 1);
    } else if (d_paths.size() < most_paths) {
        d_paths.emplace(d_next_path++, Path(arrival, d_period));
    }
}

void Emitter::review_period(const Coverage& coverage) {
    // Early reviews also catch a period that is a multiple of the true one.
    const bool due = d_heard >= d_next_review && d_next_review <= static_cast<Index>(most_arrivals);
    if (!due && d_strays <= static_cast<Index>(d_arrivals.size() / 6)) {
        return;
    }
    d_strays = 0;
    d_next_review = 2 * d_heard + 1;
    std::vector<Arrival> arrivals(d_arrivals.begin(), d_arrivals.end());
    std::sort(arrivals.begin(), arrivals.end(),
              [](const Arrival& a, const Arrival& b) { return a.time < b.time; });
    double period = find_period(arrivals, coverage, d_shape.core(0));
    if (period == 0 && !locked() && arrivals.size() > most_arrivals / 4) {
        // The older arrivals may belong to a PRI that the radar has left.
        arrivals.erase(arrivals.begin(), arrivals.end() - most_arrivals / 8);
        period = find_period(arrivals, coverage, d_shape.core(0));
    }
    // A multiple of a period that keeps time only means that some pulses went unrecorded.
    const bool steady =
        locked() && std::none_of(d_paths.begin(), d_paths.end(),
                                 [](const auto& path) { return path.second.jittery(); });
    const double multiple = steady ? std::max(std::round(period / d_period), 1.0) : 1;
    if (period == 0 ||
        std::abs(period - multiple * d_period) < multiple * time_tolerance(arrivals.back()) / 2) {
        return;
    }
    d_period = period;
    d_paths.clear();
    for (const Arrival& arrival : arrivals) {
        join_path(arrival);
        for (auto path = d_paths.begin(); path != d_paths.end();) {
            const Time last = path->second.time(path->second.last_pulse());
            path = arrival.time - last > stale_periods * period ? d_paths.erase(path)
                                                                : std::next(path);
        }
    }
}

void Emitter::forget_timing() {
    d_paths.clear();
    d_open.clear();
    d_past.clear();
}

} // namespace gr::coexist
