// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/tracker.h"

#include <cmath>

namespace gr::coexist {
namespace {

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
                         emitter.misfit.size() > 0 ? shape.experience() : 0};
    shape.read(0, core, report.pulse.data());
    ComplexArray::Map(report.pulse.data(), core.size()) /= static_cast<float>(norm);

    const auto add = [&](Time time, Complex gain, double rotation, double power) {
        report.paths.push_back({time - now, ComplexD(gain * shape.carrier(time)) * norm * unit,
                                rotation, power * square(norm * unit)});
    };
    for (const auto& [id, path] : emitter.paths()) {
        if (path.confirmed()) {
            const ComplexD turn = path.gain().turn();
            const double rotation =
                std::norm(turn) > 0.5 ? std::arg(turn) + shape.centre() * path.period() : unknown;
            add(path.time(path.last_pulse()), Complex(path.gain().gain()),
                std::remainder(rotation, two_pi), path.gain().power());
        }
    }
    if (report.paths.empty()) {
        add(emitter.last_heard().time, emitter.last_heard().gain, unknown, emitter.usual_power());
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
    return reports;
}

} // namespace gr::coexist
