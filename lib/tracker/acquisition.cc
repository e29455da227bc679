// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/acquisition.h"

#include "tracker/arrival_search.h"

#include <cmath>

namespace gr::coexist {
namespace {

constexpr std::size_t least_sightings = 3;
constexpr std::size_t most_sightings = 5;
// A shape must turn up whole in two sightings besides its own.
constexpr double whole_pulse = 0.7;
// And there it must be a pulse, not a scrap: this share of the energy that it was guessed from.
constexpr double least_share = 0.1;
// The log-likelihood by which a guess that is only samples must beat a code.
constexpr double preference = 120;
// A guess that leaves this share of the energy soon learns the rest.
constexpr double harmless = 0.004;
// A code that leaves less than this share beats any samples. Those blend the echoes that overlap,
// and fit better only until the echoes' phases part.
constexpr double adequate_share = 0.08;
// The same for samples without their echo, which should fit as well as they did with it.
constexpr double parted_share = 0.008;
// Pulses that never repeat would otherwise cost a search each.
constexpr int longest_wait = 32;
// Passes of learning over the sightings, for a guess that is a code.
constexpr int lessons = 3;

/// Whether two sightings are near enough in energy to be of one radar.
bool comparable(const Sighting& a, const Sighting& b) {
    const double ratio = a.samples.abs2().sum() / b.samples.abs2().sum();
    return ratio < widest_swing && ratio > 1 / widest_swing;
}

void fit_sighting(ArrivalFit& fit, const Sighting& sighting, Emitter& emitter) {
    fit.open(sighting.window);
    fit.residual = sighting.samples;
    find_arrivals(fit, {&emitter}, sighting.noise_var, sighting.colour);
    fit.judge(sighting.noise_var);
}

/// The most pulses that overlap one whole pulse, itself included; zero if none is whole.
int deepest_overlap(const std::vector<Pulse>& pulses) {
    Index deepest = 0;
    for (const Pulse& pulse : pulses) {
        const auto overlaps = [&](const Pulse& other) {
            return other.core().overlaps(pulse.core());
        };
        if (pulse.visible > whole_pulse) {
            deepest =
                std::max<Index>(deepest, std::count_if(pulses.begin(), pulses.end(), overlaps));
        }
    }
    return static_cast<int>(deepest);
}

struct Merit {
    double log_likelihood = -std::numeric_limits<double>::infinity();
    double left = 1; // the share of the energy that it leaves above the noise
    int copies = 0;  // the most that overlap
};

/// How a guess does, against a perfect fit, on the two other sightings that it fits best.
Merit merit(const PulseShape& guess, const Sighting& origin,
            const std::deque<Sighting>& sightings) {
    Emitter emitter(guess);
    ArrivalFit fit;
    std::vector<Merit> repeats;
    for (const Sighting& sighting : sightings) {
        const double before = sighting.samples.abs2().sum();
        if (&sighting == &origin || !comparable(origin, sighting)) {
            continue;
        }
        fit_sighting(fit, sighting, emitter);
        const Index n = sighting.window.size();
        const double noise = sighting.noise_var * n;
        const double after = fit.residual.abs2().sum();
        const double left = 0.8 * fit.misfit_energy(sighting.window) + 0.2 * after;
        const double floor = noise + harmless * before;
        if (before - after > least_share * (before - noise) && deepest_overlap(fit.pulses) > 0) {
            const double loss = n * std::log((left + floor) / (noise + floor));
            repeats.push_back({-loss - arrival_price(n) * fit.pulses.size(),
                               (left - noise) / before, deepest_overlap(fit.pulses)});
        }
    }
    if (repeats.size() < 2) {
        return {};
    }
    // The other sightings may be of another radar.
    std::sort(repeats.begin(), repeats.end(),
              [](const Merit& a, const Merit& b) { return a.log_likelihood > b.log_likelihood; });
    return {repeats[0].log_likelihood + repeats[1].log_likelihood,
            std::max(repeats[0].left, repeats[1].left),
            std::max(repeats[0].copies, repeats[1].copies)};
}

} // namespace

std::unique_ptr<Emitter> Acquisition::add(Sighting sighting, const Coverage& coverage,
                                          bool trust_codes) {
    d_sightings.push_back(std::move(sighting));
    if (d_sightings.size() > most_sightings) {
        d_sightings.pop_front();
    }
    if (d_sightings.size() < least_sightings || --d_wait > 0) {
        return nullptr;
    }
    const PulseShape* best = nullptr;
    const Sighting* source = nullptr;
    std::pair<bool, double> most{false, Merit{}.log_likelihood};
    for (const Sighting& origin : d_sightings) {
        for (const PulseShape& guess : origin.guesses) {
            const auto [value, left, copies] = merit(guess, origin, d_sightings);
            // Copies of a scrap fit any short pulse roughly, and would win for want of a rival.
            if (copies > 2 && left > adequate_share && d_sightings.size() < most_sightings) {
                continue;
            }
            const bool adequate = left < (guess.denoised() ? adequate_share : parted_share);
            const bool parted = origin.parted && &guess == &origin.guesses.front();
            const std::pair rank{(guess.denoised() || parted) && adequate && trust_codes,
                                 value - (guess.denoised() ? 0 : preference)};
            if (rank > most) {
                most = rank;
                best = &guess;
                source = &origin;
            }
        }
    }
    if (best == nullptr) {
        d_wait = std::min(square(++d_failures / 3), longest_wait);
        d_failures = std::min(d_failures, longest_wait);
        return nullptr;
    }

    auto emitter = std::make_unique<Emitter>(*best);
    ArrivalFit fit;
    int needed = emitter->most_overlapping;
    // Samples fit themselves, and then what they were learnt from, better than noise allows.
    // Such a fit would pass for a pulse in a quiet spot, and be believed for long.
    for (int lesson = best->denoised() ? 1 : lessons; lesson <= lessons; ++lesson) {
        for (const Sighting& past : d_sightings) {
            // Learning weighs by energy, so a glitch would become the shape.
            if (!comparable(past, *source)) {
                continue;
            }
            fit_sighting(fit, past, *emitter);
            if (best->denoised() || &past != source) {
                fit.teach_shapes(past.noise_var, fit.explains_all(past.noise_var));
            }
            if (lesson == lessons) {
                emitter->update(past.window, fit.pulses, coverage);
                const int depth = deepest_overlap(fit.pulses);
                needed = depth > 0 ? std::min(needed, depth + 1) : needed;
            }
        }
    }
    emitter->most_overlapping = needed;
    *this = {};
    return emitter;
}

} // namespace gr::coexist
