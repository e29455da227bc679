// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/tracker.h"

#include "tracker/arrival_search.h"

namespace gr::coexist {
namespace {

constexpr std::size_t most_emitters = 4;
// A mature shape learns from only some windows. The stride is prime, so that it does not keep
// step with the radar.
constexpr Index mature_stride = 13;
// A shape is given up after this much trouble. Each time doubles it, for a radar that is that way.
constexpr double tolerated_trouble = 10;
constexpr int most_doublings = 10;
constexpr Index forgiving_windows = 200;
// What a window adds to the trouble if its shape needed patching, left bursts, or did neither.
constexpr double patch_trouble = 1;
constexpr double misfit_trouble = 0.2;
constexpr double no_trouble = -0.5;
// Pulses with this share of a locked radar's energy, and no period, are what its shape leaves.
constexpr double residue = 0.01;

/// Whether an emitter's pulses look like the copies that make up for a wrong shape: a blend of
/// echoes, or another radar's pulse.
bool patched(const Emitter& emitter, const std::vector<Pulse>& pulses) {
    return std::any_of(pulses.begin(), pulses.end(), [&](const Pulse& pulse) {
        if (pulse.emitter != &emitter || pulse.visible == 0) {
            return false;
        }
        int overlapping = 0;
        bool on_predicted = false;
        for (const Pulse& other : pulses) {
            if (other.emitter == &emitter && other.core().overlaps(pulse.core())) {
                ++overlapping;
                on_predicted = on_predicted || (other.path != Pulse::unscheduled &&
                                                other.energy() > pulse.energy());
            }
        }
        return overlapping > emitter.most_overlapping ||
               (on_predicted && pulse.path == Pulse::unscheduled);
    });
}

} // namespace

void Tracker::open(Span window) {
    d_fit.open(window);
    d_coverage.add(window);
    for (const auto& emitter : d_emitters) {
        emitter->predict(window, d_fit.pulses);
    }
}

int Tracker::search(double noise_var, double colour) {
    std::vector<Emitter*> emitters;
    emitters.reserve(d_emitters.size());
    for (const auto& emitter : d_emitters) {
        emitters.push_back(emitter.get());
    }
    return emitters.empty() ? 0 : find_arrivals(d_fit, emitters, noise_var, colour);
}

void Tracker::close(double noise_var, bool misfit) {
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
    review_shapes(misfit);
}

void Tracker::review_shapes(bool misfit) {
    for (auto emitter = d_emitters.begin(); emitter != d_emitters.end(); ++emitter) {
        const auto measured = [&](const Pulse& pulse) {
            return pulse.emitter == emitter->get() && pulse.visible > 0;
        };
        if (std::none_of(d_fit.pulses.begin(), d_fit.pulses.end(), measured)) {
            continue;
        }
        double& trouble = (*emitter)->trouble;
        trouble += patched(**emitter, d_fit.pulses) ? patch_trouble
                                                    : (misfit ? misfit_trouble : no_trouble);
        trouble = std::max(trouble, 0.0);
        if (trouble > std::ldexp(tolerated_trouble, std::min(d_failures, most_doublings))) {
            ++d_failures;
            d_calm_since = d_windows;
            d_fit.pulses.clear();
            d_emitters.erase(emitter);
            note_interference();
            return;
        }
        if (trouble > tolerated_trouble / 2) {
            d_calm_since = d_windows;
        }
    }
    if (d_windows - d_calm_since > forgiving_windows) {
        d_failures = 0;
    }
}

void Tracker::sight(Sighting sighting) {
    note_interference();
    // Codes that keep failing may be too short for the pulse.
    auto emitter = d_acquisition.add(std::move(sighting), d_coverage, d_failures % 3 != 2);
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

bool Tracker::current(const Emitter& emitter, Index since) const {
    const auto dwarfs = [&](const auto& other) {
        return other->locked() &&
               std::norm(emitter.last_heard().gain) < residue * std::norm(other->last_heard().gain);
    };
    return emitter.locked() || (emitter.last_heard().time > since &&
                                std::none_of(d_emitters.begin(), d_emitters.end(), dwarfs));
}

bool Tracker::drowned(double energy, double link_energy) const {
    double known = link_energy;
    for (const auto& emitter : d_emitters) {
        known += std::norm(emitter->last_heard().gain);
    }
    return !d_emitters.empty() && energy > widest_swing * known;
}

void Tracker::distrust(double factor) {
    d_acquisition = {};
    for (const auto& emitter : d_emitters) {
        emitter->shape().distrust(factor);
    }
}

void Tracker::forget_timing() {
    for (const auto& emitter : d_emitters) {
        emitter->forget_timing();
    }
}

State Tracker::state(Index patience) const {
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
