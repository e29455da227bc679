// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/coexist/pulse_finder.h>
#include <gnuradio/coexist/pulse_tracker.h>

namespace gr::coexist {
namespace {

constexpr std::size_t most_emitters = 4;
// A mature shape learns from only some windows. The stride is prime, so that it does not keep
// step with the radar.
constexpr Index mature_stride = 13;
// Shapes are given up after about 60 windows in a row that they do not fit.
constexpr double misfit_averaging = 1.0 / 32;
constexpr double chronic_misfit = 0.85;
// And sooner if they keep needing new copies on top of predicted pulses, as a blend of echoes does.
constexpr double patching_averaging = 1.0 / 12;
constexpr double chronic_patching = 0.6;

/// Counts the unforeseen pulses that lie on a stronger predicted one.
int patches(const std::vector<Pulse>& pulses) {
    return static_cast<int>(std::count_if(pulses.begin(), pulses.end(), [&](const Pulse& patch) {
        const auto under = [&](const Pulse& pulse) {
            return pulse.path != Pulse::unscheduled && pulse.emitter == patch.emitter &&
                   pulse.energy() > patch.energy() && pulse.core().overlaps(patch.core());
        };
        return patch.visible > 0 && patch.path == Pulse::unscheduled &&
               std::any_of(pulses.begin(), pulses.end(), under);
    }));
}

} // namespace

void PulseTracker::open(Span window) {
    d_fit.open(window);
    d_coverage.add(window);
    for (const auto& emitter : d_emitters) {
        emitter->predict(window, d_fit.pulses);
    }
}

int PulseTracker::search(double noise_var) {
    std::vector<Emitter*> emitters;
    emitters.reserve(d_emitters.size());
    for (const auto& emitter : d_emitters) {
        emitters.push_back(emitter.get());
    }
    return emitters.empty() ? 0 : find_pulses(d_fit, emitters, noise_var);
}

void PulseTracker::close(double noise_var, bool misfit) {
    const auto& pulses = d_fit.pulses;
    if (pulses.empty()) {
        return;
    }
    const bool young = std::any_of(pulses.begin(), pulses.end(), [](const Pulse& pulse) {
        return !pulse.shape().mature() || (pulse.trim && pulse.trim->busy());
    });
    if (++d_windows % mature_stride == 0 || young || misfit) {
        d_fit.teach_shapes(noise_var, misfit);
    }
    for (const auto& emitter : d_emitters) {
        emitter->update(d_fit.window(), pulses, d_coverage);
    }
    const auto measured = [](const Pulse& pulse) { return pulse.visible > 0; };
    if (std::any_of(pulses.begin(), pulses.end(), measured)) {
        d_misfit += misfit_averaging * (static_cast<double>(misfit) - d_misfit);
        d_patching += patching_averaging * (std::min(patches(pulses), 2) - d_patching);
    }
    if (d_misfit > chronic_misfit || d_patching > chronic_patching) {
        d_misfit = d_patching = 0;
        d_trust_codes = !d_trust_codes;
        d_fit.pulses.clear();
        d_emitters.clear();
        note_interference();
    }
}

void PulseTracker::sight(Sighting sighting) {
    note_interference();
    auto emitter = d_acquisition.add(std::move(sighting), d_coverage, d_trust_codes);
    if (!emitter) {
        return;
    }
    d_fit.pulses.clear();
    if (d_emitters.size() == most_emitters) {
        d_emitters.erase(std::min_element(d_emitters.begin(), d_emitters.end(),
                                          [](const auto& a, const auto& b) {
                                              return a->last_heard().time < b->last_heard().time;
                                          }));
    }
    d_emitters.push_back(std::move(emitter));
}

void PulseTracker::forget_timing() {
    for (const auto& emitter : d_emitters) {
        emitter->forget_timing();
    }
}

State PulseTracker::state(Index patience) const {
    const Index recently = d_fit.window().end - patience;
    bool active = d_last_interference >= std::max<Index>(recently, 0);
    for (const auto& emitter : d_emitters) {
        if (emitter->locked()) {
            return State::locked;
        }
        active = active || emitter->last_heard().time > recently;
    }
    return active ? State::acquiring : State::clear;
}

} // namespace gr::coexist
