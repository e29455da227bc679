// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/tracker.h"

#include "tracker/arrival_search.h"

#include <cmath>

namespace gr::coexist {
namespace {

/// The phase of a gain's step from pulse to pulse, or NaN if it keeps under half of its power.
double rotation(ComplexD turn, double more) {
    return std::norm(turn) > 0.5 ? std::remainder(std::arg(turn) + more, two_pi) : std::nan("");
}

EmitterReport describe(const Emitter& emitter, Index now, double unit) {
    const double unknown = std::nan("");
    const PulseShape& shape = emitter.shape();
    const double norm = std::sqrt(shape.energy());
    const Span core = shape.core(0);
    EmitterReport report{emitter.locked() ? emitter.period() : unknown,
                         shape.width(),
                         std::vector<Complex>(core.size()),
                         core.begin,
                         {},
                         emitter.coded() ? 0 : shape.experience()};
    shape.read(0, core, report.pulse.data());
    ComplexArray::Map(report.pulse.data(), core.size()) /= static_cast<float>(norm);

    const auto add = [&](Time time, Complex gain, double turn, double power) {
        report.paths.push_back({time - now, ComplexD(gain * shape.carrier(time)) * norm * unit,
                                turn, power * square(norm * unit)});
    };
    for (const auto& [id, path] : emitter.paths()) {
        if (path.confirmed()) {
            add(path.time(path.last_pulse()), Complex(path.gain().gain()),
                rotation(path.gain().turn(), shape.centre() * path.period()), path.gain().power());
        }
    }
    if (report.paths.empty()) {
        add(emitter.last_heard().time, emitter.last_heard().gain, unknown, emitter.usual_power());
    }
    return report;
}

/// A cloud knows neither code nor delays, so they are those that best match its latest pulse.
EmitterReport describe(const Cloud& cloud, Emitter& emitter, Index now, double unit) {
    EmitterReport report = describe(emitter, now, unit);
    report.period = cloud.period();
    const Sighting last = cloud.last_pulse();
    ArrivalFit fit;
    fit.open(last.window);
    fit.residual = last.samples;
    if (find_arrivals(fit, {&emitter}, last.noise) > 0) {
        report.paths.clear();
    }
    const double scale = std::sqrt(emitter.shape().energy()) * unit;
    for (const Pulse& pulse : fit.pulses) {
        const ComplexD gain = ComplexD(pulse.amplitude()) * scale;
        report.paths.push_back(
            {pulse.fitted.time - now, gain, rotation(cloud.turn(), 0), std::norm(gain)});
    }
    return report;
}

} // namespace

std::vector<EmitterReport> Tracker::report(Index now, Index patience, double unit) const {
    std::vector<EmitterReport> reports;
    for (const auto& emitter : d_emitters) {
        if (current(*emitter, now - patience)) {
            reports.push_back(describe(*emitter, now, unit));
        }
    }
    if (d_fit.cloud) {
        reports.push_back(describe(*d_fit.cloud, *d_clouded, now, unit));
    }
    return reports;
}

} // namespace gr::coexist
