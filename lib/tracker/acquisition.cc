// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/acquisition.h"

#include "dsp/kernels.h"
#include "tracker/arrival_search.h"
#include "tracker/misfit.h"
#include "tracker/rates.h"
#include "tracker/teaching.h"

namespace gr::coexist {
namespace {

// A candidate must help in two observations besides its own, even if two radars alternate.
constexpr std::size_t repeats = 2;
constexpr std::size_t most_observations = 2 * repeats + 1;
// No further model is tried once the fits have taken this much work.
constexpr double most_work = 2e7;
// Hysteresis, as a share of the cost with no model. Two estimates of one pulse differ by this.
constexpr double inertia = 0.03;
// Discounts an agile candidate's gain, since a frequency shift matches any part of a chirp to any
// other.
constexpr double agile_discount = 0.6;
// The penalty of a predicted pulse, whose gain and time are still fitted.
constexpr double predicted_penalty = detection_nats + 2;

/// An observation on which models are tested.
struct Trial {
    explicit Trial(const Observation& seen);

    void explain(ArrivalFit& fit, const Model& model) const;

    const Observation& observation;
    /// The long, loud bursts, which copies of a short shape must not tile. A code's echoes do.
    std::vector<Burst> rivals;
};

Trial::Trial(const Observation& seen) : observation(seen) {
    constexpr double depth = 20;
    constexpr Index shortest = 256;
    for (const Burst& burst : seen.bursts(depth)) {
        if (burst.span.size() >= shortest) {
            const Complex* first = &seen.samples[burst.span.begin - seen.window.begin];
            rivals.push_back(
                {burst.span, kernels::energy(first, burst.span.size()) / seen.noise.power});
        }
    }
}

void Trial::explain(ArrivalFit& fit, const Model& model) const {
    fit.open(observation.window);
    fit.residual = observation.samples;
    const bool coded = !model.empty() && model.front()->coded();
    find_arrivals(fit, model, observation.noise, coded ? std::vector<Burst>() : rivals);
}

/// Each observation's cost when its pulses have to be searched for, and when they are predicted.
Eigen::ArrayX2d costs(ArrivalFit& fit, const std::vector<Trial>& trials, const Model& model) {
    Eigen::ArrayX2d costs(trials.size(), 2);
    for (Index i = 0; i < costs.rows(); ++i) {
        const Observation& observation = trials[i].observation;
        const Index n = observation.window.size();
        trials[i].explain(fit, model);
        costs.row(i) =
            diffuse_cost(fit.residual.data(), n, observation.noise.power, pulse_penalty(n));
        for (const Pulse& pulse : fit.pulses) {
            const double tuning = pulse.emitter->agile() ? std::log(pulse.core().size()) : 0;
            costs.row(i) += (Eigen::Array2d(pulse_penalty(n), predicted_penalty) + tuning) *
                            std::min(observation.noise.colour, pulse.shape().resolution() + 1);
        }
    }
    return costs;
}

} // namespace

void Acquisition::note_match() {
    if (++d_matched == static_cast<Index>(longest_wait)) {
        d_trials = {};
    }
}

void Acquisition::drop_explained() {
    while (!d_observations.empty() && d_observations.front().window.end <= d_explained) {
        d_observations.pop_front();
    }
}

bool Acquisition::wants_guesses() {
    return ready() && d_trials.due(longest_wait);
}

Observation Acquisition::unexplained(const ArrivalFit& fit, const Noise& noise,
                                     const std::vector<Burst>& bursts) const {
    Observation rest = fit.observation(noise);
    const bool trusting = !d_thorough && fit.mismatched(bursts);
    for (const Pulse& pulse : fit.pulses) {
        if (!pulse.core().overlaps(rest.window) || (trusting && !fit.suspect(pulse, bursts))) {
            pulse.add(rest.window, rest.samples.data(), -1);
        }
    }
    return rest;
}

void Acquisition::add(Observation observation) {
    d_matched = 0;
    d_observations.push_back(std::move(observation));
    if (d_observations.size() > most_observations) {
        d_observations.pop_front();
    }
}

/// Whether there are enough observations to see a candidate shape repeat.
bool Acquisition::ready() const {
    return d_observations.size() >= repeats;
}

Acquisition::Outcome Acquisition::challenge(Emitters& emitters, Emitters guesses) {
    if (guesses.empty() || !ready()) {
        return {};
    }
    ArrivalFit fit;
    const bool changed = select(emitters, guesses, fit);
    d_trials.tried(false);
    d_thorough = !d_thorough && !changed;
    return {changed, fit.searched + fit.work / work_per_sample};
}

void Acquisition::enrol(Emitter& emitter, Index inherited) {
    emitter.id = inherited > 0 ? inherited : ++d_last_id;
    emitter.serial = ++d_last_serial;
}

void Acquisition::forget() {
    Acquisition fresh;
    fresh.d_last_id = d_last_id;
    fresh.d_last_serial = d_last_serial;
    *this = std::move(fresh);
}

/// Returns whether the emitters changed. `fit` is scratch space.
bool Acquisition::select(Emitters& emitters, Emitters& guesses, ArrivalFit& fit) {
    std::vector<Trial> others;
    // The last observation gave the candidates, so it proves nothing of them.
    const bool proven = guesses.front().repeated;
    for (std::size_t i = 0; i + (proven ? 0 : 1) < d_observations.size(); ++i) {
        others.emplace_back(d_observations[i]);
    }
    const Model known = model_of(emitters);
    for (const Emitter& emitter : emitters) {
        if (emitter.reference.window.size() > 0 && !emitter.away) {
            others.emplace_back(emitter.reference);
        }
    }
    const Eigen::ArrayX2d now = costs(fit, others, known);
    const double margin = detection_nats + inertia * costs(fit, others, {}).col(1).max(0).sum();

    double most = margin;
    Emitter* chosen = nullptr;
    std::size_t replaced = 0;
    for (Emitter& guess : guesses) {
        for (std::size_t place = std::min(known.size() + 1, most_emitters);
             place-- > 0 && fit.work < most_work;) {
            if (place < known.size() && known[place]->away) {
                continue;
            }
            Model model = known;
            model.resize(std::max(known.size(), place + 1));
            model[place] = &guess;
            const bool added = place == known.size();
            const Eigen::ArrayX2d both = now - costs(fit, others, model);
            // Raw samples that match nothing beside the known shapes cannot replace one either.
            if (added && !guess.coded() && both.isZero()) {
                break;
            }
            const double gain =
                both.col(1).sum() * (guess.agile() ? agile_discount : 1) - (added ? margin : 0);
            // A new radar must gain even without its best observation. Raw samples match more than
            // a code does, so they also pay the search's penalty.
            const auto gains = both.col(added && !guess.coded() ? 0 : 1);
            // A gain may be chance, so for a replacement a loss counts for more than a gain.
            const double sure = gains.sum() - (proven ? 0 : gains.maxCoeff()) +
                                (added ? 0 : 2) * gains.min(0).sum();
            if (gain > most && sure > margin / 2 &&
                (gains > guess.least_saving * now.col(0).abs()).count() >=
                    (proven ? 1 : Index{repeats})) {
                most = gain;
                chosen = &guess;
                replaced = place;
            }
        }
    }
    for (std::size_t place = 0; place < known.size() && known.size() > 1 && chosen == nullptr;
         ++place) {
        // Copies of a far shorter shape can tile any pulse.
        const auto tiles = [&](const Emitter* other) {
            return other->agile() && 4 * other->shape().width() < known[place]->shape().width();
        };
        if (known[place]->away ||
            (known[place]->locked() && std::any_of(known.begin(), known.end(), tiles))) {
            continue;
        }
        Model model = known;
        model.erase(model.begin() + static_cast<Index>(place));
        if ((costs(fit, others, model) - now).col(0).sum() < detection_nats) {
            emitters.erase(emitters.begin() + static_cast<Index>(place));
            return true;
        }
    }
    if (chosen == nullptr) {
        return false;
    }
    if (replaced < emitters.size()) {
        enrol(*chosen, emitters[replaced].id);
        emitters[replaced] = std::move(*chosen);
    } else {
        enrol(*chosen);
        emitters.push_back(std::move(*chosen));
    }
    train(emitters, emitters[replaced], fit);
    d_explained = d_observations.back().window.end;
    return true;
}

/// Gives one of the emitters, which is new, what the observations show of it.
void Acquisition::train(Emitters& emitters, Emitter& emitter, ArrivalFit& fit) const {
    // The other emitters' paths may have been fitted to the new radar's pulses.
    for (Emitter& each : emitters) {
        each.forget_timing();
    }
    // Or the next kind of pulse would take its place, as soon as no observation holds it.
    if (!emitter.coded()) {
        emitter.reference = d_observations.back();
    }
    Coverage coverage;
    for (const Observation& observation : d_observations) {
        coverage.add(observation.window);
        Trial(observation).explain(fit, model_of(emitters));
        if (&observation != &d_observations.back()) {
            // An outlier must not outweigh the observation that the candidate came from.
            Noise noise = observation.noise;
            noise.power *= std::max<double>(
                observation.samples.abs2().sum() / d_observations.back().samples.abs2().sum(), 1);
            teach(emitter, fit, noise);
        }
        emitter.update(observation.window, fit.pulses, coverage);
    }
}

} // namespace gr::coexist
