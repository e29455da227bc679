// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/acquisition.h"

#include "tracker/arrival_search.h"
#include "tracker/misfit.h"
#include "tracker/rates.h"
#include "tracker/teaching.h"

namespace gr::coexist {
namespace {

// A candidate must help in two sightings besides its own, even if two radars alternate.
constexpr std::size_t repeats = 2;
constexpr std::size_t most_sightings = 2 * repeats + 1;
// Bounds the work on a window.
constexpr std::size_t most_emitters = 4;
// Hysteresis, as a share of the cost with no model. Two estimates of one pulse differ by this.
constexpr double inertia = 0.03;
// Discounts an agile candidate's gain, since a frequency shift matches any part of a chirp to any
// other.
constexpr double agile_discount = 0.6;
// The penalty of a predicted pulse, whose gain and time are still fitted.
constexpr double predicted_penalty = false_alarm + 2;

void explain(ArrivalFit& fit, const Sighting& sighting, const Model& model) {
    fit.open(sighting.window);
    fit.residual = sighting.samples;
    find_arrivals(fit, model, sighting.noise);
}

/// Each sighting's cost when its pulses have to be searched for, and when they are predicted.
Eigen::ArrayX2d costs(ArrivalFit& fit, const std::vector<const Sighting*>& sightings,
                      const Model& model) {
    Eigen::ArrayX2d costs(sightings.size(), 2);
    for (Index i = 0; i < costs.rows(); ++i) {
        const Sighting& sighting = *sightings[i];
        const Index n = sighting.window.size();
        explain(fit, sighting, model);
        costs.row(i) = diffuse_cost(fit.residual.data(), n, sighting.noise.power, pulse_penalty(n));
        for (const Pulse& pulse : fit.pulses) {
            const double tuning = pulse.emitter->agile() ? std::log(pulse.core().size()) : 0;
            costs.row(i) += (Eigen::Array2d(pulse_penalty(n), predicted_penalty) + tuning) *
                            std::min(sighting.noise.colour, pulse.shape().resolution() + 1);
        }
    }
    return costs;
}

} // namespace

void Acquisition::add(Sighting sighting) {
    d_sightings.push_back(std::move(sighting));
    if (d_sightings.size() > most_sightings) {
        d_sightings.pop_front();
    }
}

bool Acquisition::ready() const {
    return d_sightings.size() >= repeats;
}

bool Acquisition::challenge(Emitters& emitters, Emitters guesses, ArrivalFit& fit) const {
    std::vector<const Sighting*> others;
    for (std::size_t i = 0; i + 1 < d_sightings.size(); ++i) {
        others.push_back(&d_sightings[i]);
    }
    Model known = model_of(emitters);
    for (const auto& emitter : emitters) {
        if (emitter->reference.window.size() > 0) {
            others.push_back(&emitter->reference);
        }
    }
    const Eigen::ArrayX2d now = costs(fit, others, known);
    const double margin = false_alarm + inertia * costs(fit, others, {}).col(1).max(0).sum();

    double most = margin;
    std::unique_ptr<Emitter>* chosen = nullptr;
    std::size_t replaced = 0;
    for (auto& guess : guesses) {
        for (std::size_t place = 0; place < std::min(known.size() + 1, most_emitters); ++place) {
            Model model = known;
            model.resize(std::max(known.size(), place + 1));
            model[place] = guess.get();
            const bool added = place == known.size();
            const Eigen::ArrayX2d both = now - costs(fit, others, model);
            const double gain =
                both.col(1).sum() * (guess->agile() ? agile_discount : 1) - (added ? margin : 0);
            // A new radar must gain even without its best sighting. Raw samples match more than a
            // code does, so they also pay the search's penalty.
            const auto gains = both.col(added && !guess->coded() ? 0 : 1);
            // A gain may be chance, so for a replacement a loss counts for more than a gain.
            const double sure =
                gains.sum() - gains.maxCoeff() + (added ? 0 : 2) * gains.min(0).sum();
            if (gain > most && sure > margin / 2 &&
                (gains > guess->least_saving * now.col(0).abs()).count() >= Index{repeats}) {
                most = gain;
                chosen = &guess;
                replaced = place;
            }
        }
    }
    for (std::size_t place = 0; place < known.size() && known.size() > 1 && chosen == nullptr;
         ++place) {
        Model model = known;
        model.erase(model.begin() + static_cast<Index>(place));
        if ((costs(fit, others, model) - now).col(0).sum() < false_alarm) {
            emitters.erase(emitters.begin() + static_cast<Index>(place));
            return true;
        }
    }
    if (chosen == nullptr) {
        return false;
    }

    Emitter& emitter = **chosen;
    emitters.resize(std::max(known.size(), replaced + 1));
    known.resize(emitters.size());
    known[replaced] = &emitter;
    emitters[replaced] = std::move(*chosen);
    // The other emitters' paths may have been fitted to the new radar's pulses.
    for (Emitter* each : known) {
        each->forget_timing();
    }
    Coverage coverage;
    for (const Sighting& sighting : d_sightings) {
        coverage.add(sighting.window);
        explain(fit, sighting, known);
        if (&sighting != &d_sightings.back()) {
            // An outlier must not outweigh the sighting that the candidate came from.
            Noise noise = sighting.noise;
            noise.power *= std::max<double>(
                sighting.samples.abs2().sum() / d_sightings.back().samples.abs2().sum(), 1);
            teach(emitter, fit, noise);
        }
        emitter.update(sighting.window, fit.pulses, coverage);
    }
    return true;
}

} // namespace gr::coexist
