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
// The rms error in samples of the time of a tone that is as strong as the noise.
constexpr double vague_edge = 4;

bool taught(const ArrivalFit& fit, const Emitter& emitter) {
    return std::find(fit.taught.begin(), fit.taught.end(), &emitter) != fit.taught.end();
}

/// Whether the pulses have grown by cancelling one another, as too many on one spot may.
bool diverged(const ArrivalFit& fit, const Noise& noise) {
    constexpr double most_excess = 30;
    double energy = 0;
    for (const Pulse& pulse : fit.pulses) {
        if (pulse.visible > 0.25) {
            energy +=
                pulse.energy() * pulse.core().within(fit.window()).size() / pulse.core().size();
        }
    }
    const double seen = (fit.model + fit.residual).abs2().sum() + noise.power;
    return !(energy < most_excess * seen);
}

} // namespace

void Tracker::predict(Span window, ArrivalFit& fit) const {
    fit.open(window);
    fit.taught.clear();
    for (const Emitter& emitter : d_emitters) {
        emitter.predict(window, fit.pulses);
    }
}

int Tracker::add_unpredicted(ArrivalFit& fit, const Noise& noise,
                             const std::vector<Burst>& rivals) const {
    fit.refresh();
    return find_arrivals(fit, model_of(d_emitters), noise, rivals);
}

void Tracker::make_room(Index since) {
    for (Emitter& emitter : d_emitters) {
        emitter.away = !emitter.locked() && emitter.last_detected().time < since;
    }
    const auto& mismatches = d_acquisition.observations();
    d_lull = !mismatches.empty() && mismatches.back().window.end < since;
    if (d_lull) {
        d_acquisition.retry();
    }
    if (d_lull || mismatches.empty() || d_emitters.size() < most_emitters) {
        return;
    }
    const auto oldest = std::min_element(d_emitters.begin(), d_emitters.end(),
                                         [](const Emitter& a, const Emitter& b) {
                                             return a.last_detected().time < b.last_detected().time;
                                         });
    if (oldest->away) {
        d_emitters.erase(oldest);
        d_acquisition.retry();
    }
}

void Tracker::open(Span window, ArrivalFit& fit, bool in_debt) {
    d_clouds.review(d_emitters);
    d_coverage.add(window);
    // A shape that was learnt from noise shrinks to nothing.
    const auto gone = [](const Emitter& emitter) {
        return !(emitter.shape().energy() >= 0.01) || emitter.independence < 0;
    };
    d_emitters.erase(std::remove_if(d_emitters.begin(), d_emitters.end(), gone), d_emitters.end());
    // The fit points at the emitters, so `adopt` must not move them.
    d_emitters.reserve(most_emitters);
    fit.cloud = d_clouds.cloud();
    predict(window, fit);
    // A search stops at a load of one, but a new period may fold the paths together.
    while (fit.load() > (in_debt ? 0.25 : 2)) {
        const auto count = [&](const Emitter& emitter) {
            return std::count_if(fit.pulses.begin(), fit.pulses.end(),
                                 [&](const Pulse& pulse) { return pulse.emitter == &emitter; });
        };
        std::max_element(d_emitters.begin(), d_emitters.end(),
                         [&](const Emitter& a, const Emitter& b) { return count(a) < count(b); })
            ->forget_timing();
        predict(window, fit);
    }
}

bool Tracker::adopt(Emitter emitter, const ArrivalFit& fit) {
    Emitter* place = nullptr;
    for (Emitter& known : d_emitters) {
        const auto own = [&](const Pulse& pulse) { return pulse.emitter == &known; };
        // One that was adopted in this window has no pulse yet.
        if (!known.locked() && !known.reference.window.overlaps(fit.window()) &&
            std::none_of(fit.pulses.begin(), fit.pulses.end(), own) &&
            (place == nullptr || known.last_detected().time < place->last_detected().time)) {
            place = &known;
        }
    }
    const auto same = [&](const Emitter& known) { return known.id == emitter.id; };
    const Index id = std::any_of(d_emitters.begin(), d_emitters.end(), same) ? 0 : emitter.id;
    place = d_emitters.size() < most_emitters ? &d_emitters.emplace_back() : place;
    if (place != nullptr) {
        d_acquisition.enrol(*place = std::move(emitter), id);
    }
    return place != nullptr;
}

bool Tracker::search_due(const ArrivalFit& fit) {
    // A window that is much shorter than a pulse is expensive to search, and hides most of an echo.
    const auto fits = [&](const Pulse& pulse) {
        return pulse.core().size() < 2 * fit.window().size();
    };
    return std::any_of(fit.pulses.begin(), fit.pulses.end(), fits) && d_searches.due(longest_wait);
}

int Tracker::search(ArrivalFit& fit, const Noise& noise, bool cause) {
    if (d_emitters.empty() || !(cause || search_due(fit))) {
        return 0;
    }
    const int found = add_unpredicted(fit, noise);
    note_search(found);
    return found;
}

bool Tracker::follow(ArrivalFit& fit, const Noise& noise) {
    const std::size_t before = fit.taught.size();
    for (Emitter& emitter : d_emitters) {
        if (emitter.shape().time_varying() && !taught(fit, emitter) && fit.shows(emitter, 0)) {
            teach(emitter, fit, noise);
            fit.refresh();
            fit.taught.push_back(&emitter);
        }
    }
    return fit.taught.size() > before;
}

void Tracker::update(ArrivalFit& fit, const Noise& noise, bool mismatched) {
    if (!fit.empty()) {
        d_clouds.note_window();
    }
    if (fit.cloud != nullptr) {
        fit.cloud->learn(fit.residual, noise.power);
    }
    if (fit.pulses.empty()) {
        return;
    }
    if (diverged(fit, noise)) {
        for (Emitter& emitter : d_emitters) {
            if (fit.shows(emitter, 0)) {
                emitter.forget_timing();
            }
        }
        return;
    }
    // A measurement's variance grows with the local residual, which a mismatch may have raised.
    for (Pulse& pulse : fit.pulses) {
        const Span core = pulse.core().within(fit.window()).shifted(-fit.window().begin);
        if (core.size() > 0 && mismatched) {
            const double local = fit.residual.segment(core.begin, core.size()).abs2().mean();
            pulse.measured.gain_var *= std::max(local / noise.power, 1.0);
            pulse.measured.time_var *= std::max(local / noise.power, 1.0);
        }
        // Only the edges time a long tone, and near the noise they are vaguer than a linear fit
        // says.
        if (const PulseShape& shape = pulse.shape(); shape.resolution() > vague_edge) {
            const double blur =
                vague_edge * noise.power * shape.width() / (pulse.energy() + noise.power);
            pulse.measured.time_var += square(std::min(blur, shape.resolution()));
        }
        // A pulse with a free frequency tunes to a narrow link, and would seem to be present.
        if (pulse.emitter->agile()) {
            pulse.measured.gain_var *= std::min(noise.colour, pulse.shape().width());
        }
    }
    const bool due = ++d_windows % converged_stride == 0 || mismatched;
    if (due || fit.weights.size() > 0 || d_windows < longest_wait) {
        learn_misfit(d_emitters, fit, noise.power);
    }
    bool fresh = false;
    for (Emitter& emitter : d_emitters) {
        if ((due || !emitter.shape().converged()) && !taught(fit, emitter)) {
            if (!std::exchange(fresh, true)) {
                fit.refresh();
            }
            teach(emitter, fit, noise);
        }
        const auto whole = [&](const Pulse& pulse) {
            return pulse.emitter == &emitter && pulse.visible > 0.5 &&
                   pulse.energy() > detection_nats * noise.power;
        };
        if (fresh && !mismatched && std::any_of(fit.pulses.begin(), fit.pulses.end(), whole)) {
            emitter.reference = fit.observation(noise);
        }
        emitter.update(fit.window(), fit.pulses, d_coverage);
    }
}

void Tracker::learn(ArrivalFit& fit, const Noise& noise) {
    update(fit, noise, false);
    d_acquisition.note_match();
}

double Tracker::learn(ArrivalFit& fit, const Noise& noise, Emitters guesses) {
    // Old observations of another radar would only raise what a new one has to gain.
    if (d_lull && std::none_of(fit.pulses.begin(), fit.pulses.end(), present)) {
        d_acquisition.drop_explained();
    }
    d_acquisition.add(fit.observation(noise));
    update(fit, noise, true);
    const auto [changed, work] = d_acquisition.challenge(d_emitters, std::move(guesses));
    if (changed) {
        fit.pulses.clear();
    }
    return work;
}

void Tracker::learn_absence(ArrivalFit& fit, const Noise& noise) {
    const auto whole = [&](const Pulse& pulse) { return fit.window().holds(pulse.core()); };
    // A whole predicted pulse was absent, so the period is only that within a group. A cloud would
    // inherit it unchecked.
    if (std::any_of(fit.pulses.begin(), fit.pulses.end(), whole)) {
        d_clouds.forgive();
    }
    learn(fit, noise);
}

void Tracker::note_failure(ArrivalFit& fit, const Noise& noise, double freedom) {
    if (d_clouds.note_failure(d_emitters, fit, noise, freedom)) {
        fit.pulses.clear();
        d_acquisition.drop_observations();
    }
    fit.cloud = d_clouds.cloud();
}

void Tracker::revise(const Observation& seen, const RealArray& known) {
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
    for (Emitter& emitter : d_emitters) {
        if (!time_varying(&emitter)) {
            teach(emitter, fit, noise, true);
        }
    }
}

bool Tracker::active(const Emitter& emitter, Index since) const {
    // Pulses 20 dB under a locked radar's, and with no period, are its shape's residual error.
    const auto dwarfs = [&](const Emitter& other) {
        return other.locked() && 100 * std::norm(emitter.last_detected().gain) <
                                     std::norm(other.last_detected().gain);
    };
    return emitter.locked() || (emitter.last_detected().time > since &&
                                std::none_of(d_emitters.begin(), d_emitters.end(), dwarfs));
}

void Tracker::inflate_variance(double factor) {
    d_acquisition.drop_observations();
    for (Emitter& emitter : d_emitters) {
        emitter.shape().inflate_variance(factor);
        emitter.reference = {};
    }
}

void Tracker::inflate_core_variance(const ArrivalFit& fit, double factor) {
    for (Emitter& emitter : d_emitters) {
        if (fit.shows(emitter, 0.5)) {
            emitter.shape().inflate_core_variance(factor);
        }
    }
}

void Tracker::forget_timing() {
    d_coverage.add_jump();
    d_clouds.drop();
    for (Emitter& emitter : d_emitters) {
        emitter.forget_timing();
    }
}

void Tracker::forget_origins() {
    for (Emitter& emitter : d_emitters) {
        emitter.stored = 0;
    }
}

void Tracker::forget() {
    Tracker fresh;
    fresh.d_acquisition = std::move(d_acquisition);
    fresh.d_acquisition.forget();
    *this = std::move(fresh);
}

void Tracker::note_independence(const Emitter& emitter, double nats) {
    double& sum = d_emitters[&emitter - d_emitters.data()].independence;
    add_evidence(sum, nats);
    if (sum < 0) {
        d_acquisition.drop_observations();
    }
}

bool Tracker::expects(Span span) const {
    return std::any_of(d_emitters.begin(), d_emitters.end(), [&](const Emitter& emitter) {
        return emitter.any_due(
            span.begin, [&](Span core) { return core.widened(core.size() / 8).holds(span); });
    });
}

bool Tracker::seeks(double power, Index since, bool gaussian) const {
    return std::any_of(d_emitters.begin(), d_emitters.end(), [&](const Emitter& emitter) {
        return (gaussian || emitter.shape().rich()) && !emitter.locked() &&
               emitter.usual_power() < power * emitter.shape().width() && active(emitter, since);
    });
}

State Tracker::state(Index since) const {
    if (clouded()) {
        return State::locked;
    }
    bool recent = d_last_interference >= std::max<Index>(since, 0);
    for (const Emitter& emitter : d_emitters) {
        if (emitter.locked()) {
            return State::locked;
        }
        recent = recent || emitter.last_detected().time > since;
    }
    return recent ? State::acquiring : State::clear;
}

} // namespace gr::coexist
