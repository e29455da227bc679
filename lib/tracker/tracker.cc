// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/tracker.h"

#include "tracker/arrival_search.h"
#include "tracker/misfit.h"
#include "tracker/rates.h"
#include "tracker/teaching.h"

namespace gr::coexist {
namespace {

// A converged shape trains on one window in this many: a prime, to avoid locking to the PRI.
constexpr Index converged_stride = 13;
// A cloud starts with one degree of freedom per sample, and learning cuts that by up to this
// factor.
constexpr double cloud_excess = 2.5;

} // namespace

void Tracker::open(Span window, bool learning) {
    if (d_fit.cloud && d_fit.cloud->lost()) {
        d_fit.cloud.reset();
    }
    // Paths cost far less. The wait doubles each time, in case they fail again.
    if (d_fit.cloud && d_fit.cloud->needless(d_cloud_term)) {
        d_fit.cloud.reset();
        d_cloud_term *= 2;
    }
    d_fit.open(window);
    if (learning) {
        d_coverage.add(window);
    }
    d_followed.clear();
    // A shape that was learnt from noise shrinks to nothing.
    const auto gone = [](const auto& emitter) { return emitter->shape().energy() < 0.01; };
    d_emitters.erase(std::remove_if(d_emitters.begin(), d_emitters.end(), gone), d_emitters.end());
    for (const auto& emitter : d_emitters) {
        emitter->predict(window, d_fit.pulses);
    }
}

int Tracker::search(const Noise& noise, bool cause) {
    // A window that is much shorter than a pulse is expensive to search, and hides most of an echo.
    const auto fits = [&](const Pulse& pulse) {
        return pulse.core().size() < 2 * d_fit.window().size();
    };
    if (d_emitters.empty() ||
        !(cause || (std::any_of(d_fit.pulses.begin(), d_fit.pulses.end(), fits) &&
                    d_searches.due(longest_wait)))) {
        return 0;
    }
    d_fit.refresh();
    const int found = find_arrivals(d_fit, model_of(d_emitters), noise);
    d_searches.tried(found > 0);
    return found;
}

void Tracker::follow(const Noise& noise) {
    for (const auto& emitter : d_emitters) {
        const auto here = [&](const Pulse& pulse) {
            return pulse.emitter == emitter.get() && pulse.visible > 0;
        };
        if (emitter->shape().time_varying() &&
            std::find(d_followed.begin(), d_followed.end(), emitter.get()) == d_followed.end() &&
            std::any_of(d_fit.pulses.begin(), d_fit.pulses.end(), here)) {
            teach(*emitter, d_fit, noise);
            d_fit.refresh();
            d_followed.push_back(emitter.get());
        }
    }
}

bool Tracker::mismatched(const std::vector<Burst>& bursts) const {
    return !bursts.empty() ||
           std::any_of(d_fit.pulses.begin(), d_fit.pulses.end(), [&](const Pulse& pulse) {
               return pulse.path == Pulse::unscheduled && d_fit.suspect(pulse, bursts);
           });
}

Sighting Tracker::sighting(const Noise& noise) const {
    Sighting seen{d_fit.window(), d_fit.model + d_fit.residual, noise};
    if (d_fit.cloud) {
        seen.samples -= d_fit.cloud->samples();
    }
    return seen;
}

Sighting Tracker::unexplained(const Noise& noise, const std::vector<Burst>& bursts) const {
    Sighting rest = sighting(noise);
    const bool trusting = !d_thorough && mismatched(bursts);
    for (const Pulse& pulse : d_fit.pulses) {
        if (!pulse.core().overlaps(rest.window) || (trusting && !d_fit.suspect(pulse, bursts))) {
            pulse.add(rest.window, rest.samples.data(), -1);
        }
    }
    return rest;
}

bool Tracker::wants_guesses() {
    return d_acquisition.ready() && d_trials.due(longest_wait);
}

void Tracker::learn(const Noise& noise, bool mismatched) {
    d_failures = std::max(d_failures - (d_fit.empty() ? 0 : 0.25), 0.0);
    if (d_fit.cloud) {
        d_fit.cloud->learn(d_fit.residual, noise.power);
    }
    if (d_fit.pulses.empty()) {
        return;
    }
    // A measurement's variance grows with the local residual, which a mismatch may have raised.
    for (Pulse& pulse : d_fit.pulses) {
        const Span core = pulse.core().within(d_fit.window()).shifted(-d_fit.window().begin);
        if (core.size() > 0 && mismatched) {
            const double local = d_fit.residual.segment(core.begin, core.size()).abs2().mean();
            pulse.measured.gain_var *= std::max(local / noise.power, 1.0);
            pulse.measured.time_var *= std::max(local / noise.power, 1.0);
        }
    }
    const bool due = ++d_windows % converged_stride == 0 || mismatched;
    if (due || d_fit.weights.size() > 0 || d_windows < longest_wait) {
        learn_misfit(d_fit, noise.power);
    }
    bool fresh = false;
    for (const auto& emitter : d_emitters) {
        if ((due || !emitter->shape().converged()) &&
            std::find(d_followed.begin(), d_followed.end(), emitter.get()) == d_followed.end()) {
            if (!std::exchange(fresh, true)) {
                d_fit.refresh();
            }
            teach(*emitter, d_fit, noise);
        }
        const auto whole = [&](const Pulse& pulse) {
            return pulse.emitter == emitter.get() && pulse.visible > 0.5 &&
                   pulse.energy() > false_alarm * noise.power;
        };
        if (fresh && !mismatched && std::any_of(d_fit.pulses.begin(), d_fit.pulses.end(), whole)) {
            emitter->reference = sighting(noise);
        }
        emitter->update(d_fit.window(), d_fit.pulses, d_coverage);
    }
}

void Tracker::close(const Noise& noise) {
    learn(noise, false);
    if (++d_matched == static_cast<Index>(longest_wait)) {
        d_trials = {};
    }
}

void Tracker::close(const Noise& noise, Emitters guesses) {
    d_matched = 0;
    d_acquisition.add(sighting(noise));
    learn(noise, true);
    if (!guesses.empty() && d_acquisition.ready()) {
        ArrivalFit trial;
        const bool changed = d_acquisition.challenge(d_emitters, std::move(guesses), trial);
        d_trial_work += trial.searched;
        d_trials.tried(false);
        d_thorough = !d_thorough && !changed;
        if (changed) {
            d_fit.pulses.clear();
        }
    }
}

void Tracker::close_empty(const Noise& noise) {
    const auto whole = [&](const Pulse& pulse) { return d_fit.window().holds(pulse.core()); };
    // A whole predicted pulse was absent, so the period is only that within a group. A cloud would
    // inherit it unchecked.
    if (std::any_of(d_fit.pulses.begin(), d_fit.pulses.end(), whole)) {
        d_failures = 0;
    }
    close(noise);
}

void Tracker::gather(const Noise& noise, double freedom) {
    if (d_fit.cloud && ++d_failures > variance_memory) {
        d_fit.cloud.reset();
        d_failures = 0;
    }
    const auto locked = std::find_if(d_emitters.begin(), d_emitters.end(),
                                     [](const auto& emitter) { return emitter->locked(); });
    if (d_fit.cloud || locked == d_emitters.end()) {
        return;
    }
    const Sighting seen = sighting(noise);
    const Span span = Cloud::extent(seen, **locked);
    // Bursts that are far apart suggest another radar, and not a cloud.
    d_failures += span.size() > 0 ? 1 + (*locked)->paths().size() / 8.0 : -2;
    // Paths get about as long to converge as a cloud would take.
    if (span.size() == 0 || 8 * d_failures < span.size() || span.size() > cloud_excess * freedom ||
        !seen.window.holds(span)) {
        return;
    }
    d_failures = 0;
    d_fit.pulses.clear();
    const Cloud& cloud = d_fit.cloud.emplace(seen, span, (*locked)->period());
    d_clouded = std::move(*locked);
    const auto held = [&](const auto& emitter) {
        return !emitter || !emitter->locked() ||
               cloud.holds(emitter->last_detected().time + emitter->shape().width() / 2);
    };
    d_emitters.erase(std::remove_if(d_emitters.begin(), d_emitters.end(), held), d_emitters.end());
    d_acquisition = {};
}

void Tracker::revise(const Sighting& seen, const RealArray& known) {
    Model steady = model_of(d_emitters);
    const auto time_varying = [](const Emitter* emitter) {
        return emitter->shape().time_varying();
    };
    steady.erase(std::remove_if(steady.begin(), steady.end(), time_varying), steady.end());
    if (steady.empty()) {
        return;
    }
    ArrivalFit fit;
    fit.open(seen.window);
    fit.residual = seen.samples;
    fit.weights = known;
    find_arrivals(fit, steady, seen.noise);
    // The residual also holds the shapes' errors, and any pulse that they do not describe.
    Noise noise = seen.noise;
    noise.power = std::max<double>(noise.power, fit.noise().abs2().sum() / known.sum());
    for (Emitter* emitter : steady) {
        teach(*emitter, fit, noise, true);
    }
}

void Tracker::account(double energy, Index timeout) {
    const double kept = energy > 0 ? 1 - 1 / variance_memory : state(timeout) != State::clear;
    d_residue = kept * d_residue + energy;
    d_residue_samples = kept * d_residue_samples + d_fit.window().size();
}

bool Tracker::current(const Emitter& emitter, Index since) const {
    // Pulses 20 dB under a locked radar's, and with no period, are its shape's residual error.
    const auto dwarfs = [&](const auto& other) {
        return other->locked() && 100 * std::norm(emitter.last_detected().gain) <
                                      std::norm(other->last_detected().gain);
    };
    return emitter.locked() || (emitter.last_detected().time > since &&
                                std::none_of(d_emitters.begin(), d_emitters.end(), dwarfs));
}

void Tracker::inflate_variance(double factor) {
    d_acquisition = {};
    for (const auto& emitter : d_emitters) {
        emitter->shape().inflate_variance(factor);
        emitter->reference = {};
    }
}

void Tracker::inflate_core_variance(double factor) {
    for (const auto& emitter : d_emitters) {
        if (std::any_of(d_fit.pulses.begin(), d_fit.pulses.end(), [&](const Pulse& pulse) {
                return pulse.emitter == emitter.get() && pulse.visible > 0.5;
            })) {
            emitter->shape().inflate_core_variance(factor);
        }
    }
}

void Tracker::forget_timing() {
    d_coverage.add_jump();
    d_fit.cloud.reset();
    for (const auto& emitter : d_emitters) {
        emitter->forget_timing();
    }
}

bool Tracker::seeks(double power, Index timeout) const {
    return std::any_of(d_emitters.begin(), d_emitters.end(), [&](const auto& emitter) {
        return !emitter->locked() && emitter->usual_power() < power * emitter->shape().width() &&
               current(*emitter, d_fit.window().end - timeout);
    });
}

State Tracker::state(Index timeout) const {
    const Index recently = d_fit.window().end - timeout;
    if (d_fit.cloud) {
        return State::locked;
    }
    bool active = d_last_interference >= std::max<Index>(recently, 0);
    for (const auto& emitter : d_emitters) {
        if (emitter->locked()) {
            return State::locked;
        }
        active = active || emitter->last_detected().time > recently;
    }
    return active ? State::acquiring : State::clear;
}

} // namespace gr::coexist
