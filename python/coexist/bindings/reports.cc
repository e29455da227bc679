// SPDX-License-Identifier: GPL-3.0-or-later
#include "reports.h"

#include <cmath>

namespace gr::coexist::bindings {

py::list describe(const PulseTracker& tracker, Index now, Index since, double unit) {
    py::list emitters;
    for (const auto& emitter : tracker.emitters()) {
        if (!tracker.current(*emitter, since)) {
            continue;
        }
        const PulseShape& shape = emitter->shape();
        const double norm = std::sqrt(shape.energy());
        const Span core = shape.core(0);
        Samples pulse(core.size());
        shape.read(0, core, pulse.mutable_data());
        Eigen::Map<ComplexArray>(pulse.mutable_data(), core.size()) /= static_cast<float>(norm);

        py::list paths;
        const auto add = [&](Time time, Complex gain, double rotation) {
            paths.append(py::make_tuple(static_cast<double>(time - now),
                                        ComplexD(gain * shape.carrier(time)) * norm * unit,
                                        rotation));
        };
        for (const auto& [id, path] : emitter->paths()) {
            if (path.confirmed()) {
                const double rotation = path.rotation() + shape.centre() * path.period();
                add(path.time(path.last_pulse()), path.gain(), std::remainder(rotation, two_pi));
            }
        }
        const double unknown = std::nan("");
        if (paths.empty()) {
            add(emitter->last_heard().time, emitter->last_heard().gain, unknown);
        }
        emitters.append(py::make_tuple(emitter->locked() ? emitter->period() : unknown,
                                       shape.width(), pulse, core.begin, paths));
    }
    return emitters;
}

} // namespace gr::coexist::bindings
